// Two-dimensional arrays as NumPy holds them: any strides, any alignment.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace mvrc {

template <typename T>
struct Rows {
  const T* first = nullptr;
  ptrdiff_t stride = 0;
};

template <typename T>
struct Strided {
  const void* data = nullptr;
  int width = 0;
  int height = 0;
  ptrdiff_t row_bytes = 0;
  ptrdiff_t column_bytes = sizeof(T);

  // A rectangle where it lies; or null if it passes an edge, or its samples are apart or misaligned.
  [[nodiscard]] Rows<T> in_place(int x, int y, int columns, int rows) const {
    constexpr auto kSize = static_cast<ptrdiff_t>(sizeof(T));
    const bool aligned = reinterpret_cast<uintptr_t>(data) % kSize == 0 && row_bytes % kSize == 0;
    if (!aligned || column_bytes != kSize || x + columns > width || y + rows > height) return {};
    return {static_cast<const T*>(data) + y * (row_bytes / kSize) + x, row_bytes / kSize};
  }

  // Copies `count` samples from (x, y) on. Outside the array, its edges repeat.
  void read(int x, int y, int count, T* out) const {
    const auto* row = static_cast<const std::byte*>(data) + std::clamp(y, 0, height - 1) * row_bytes;
    const auto at = [&](int column) {
      T value;
      std::memcpy(&value, row + column * column_bytes, sizeof(T));
      return value;
    };
    const int begin = std::clamp(-x, 0, count);
    const int end = std::clamp(width - x, begin, count);
    std::fill_n(out, begin, at(0));
    if (column_bytes == sizeof(T) && begin < end) {
      std::memcpy(out + begin, row + (x + begin) * column_bytes, (end - begin) * sizeof(T));
    } else {
      for (int i = begin; i < end; ++i) out[i] = at(x + i);
    }
    std::fill_n(out + end, count - end, at(width - 1));
  }
};

using Luma = Strided<uint8_t>;

constexpr int blocks_in(int size, int block) { return (size + block - 1) / block; }
constexpr int round_up(int size, int block) { return blocks_in(size, block) * block; }

}  // namespace mvrc
