#include <array>
#include <functional>
#include <memory>
#include <numeric>
#include <vector>

#include "perception/maps.hpp"
#include "search/stereo_match.hpp"

namespace mvrc {
namespace {

constexpr int kShrink = 8;
constexpr int kShrunkWindow = 5;

// `count` samples from (x, y) on: where they lie if it can be, and else in `copy`. Edges repeat.
template <typename T>
const T* row_of(const Strided<T>& plane, int x, int y, int count, T* copy) {
  const T* in_place = plane.in_place(x, std::clamp(y, 0, plane.height - 1), count, 1).first;
  if (in_place != nullptr) return in_place;
  plane.read(x, y, count, copy);
  return copy;
}

// The BJND that a picture gives at its own pixels, row by row from the top.
class LimitRows {
 public:
  LimitRows(const Kernels& kernels, const Luma& luma, const Strided<float>* noise)
      : kernels_(kernels), luma_(luma), noise_(noise), width_(round_up(luma.width, kBjndStep)) {
    const size_t pitch = width_ + 2 * kColumnMargin;
    scratch_.resize(kColumnParts * pitch + kAlignment / sizeof(int16_t));
    void* first = scratch_.data();
    size_t room = scratch_.size() * sizeof(int16_t);
    std::align(kAlignment, room - kAlignment, first, room);
    for (size_t part = 0; part < kColumnParts; ++part)
      parts_[part] = static_cast<int16_t*>(first) + part * pitch + kColumnMargin;
    for (auto& copy : copies_) copy.resize(width_);
    for (int y = -2; y < 3; ++y) enter(y);
  }

  // How many values `next` writes.
  [[nodiscard]] int width() const { return width_; }

  void next(float* limits) {
    enter(y_ + 3);
    kernels_.bjnd_row(rows_.data(), width_, parts_, limits);
    for (int x = 0; noise_ != nullptr && x < width_; x += kNoiseSpan) {
      const int count = std::min(kNoiseSpan, width_ - x);
      float copy[kNoiseSpan];
      kernels_.bjnd_noise(row_of(*noise_, x, y_, count, copy), count, limits + x);
    }
    ++y_;
  }

 private:
  static constexpr size_t kAlignment = 64;  // of the scratch rows, in bytes

  // Moves the window down to row y.
  void enter(int y) {
    std::rotate(copies_.begin(), copies_.begin() + 1, copies_.end());
    std::shift_left(rows_.begin(), rows_.end(), 1);
    rows_.back() = row_of(luma_, 0, y, width_, copies_.back().data());
  }

  const Kernels& kernels_;
  const Luma& luma_;
  const Strided<float>* noise_;
  int width_;
  int y_ = 0;
  std::array<const Pixel*, 6> rows_{};
  std::array<std::vector<Pixel>, 6> copies_;
  std::vector<int16_t> scratch_;
  ColumnParts parts_{};
};

// The rounded mean of each 8×8 block.
std::vector<uint8_t> shrink(const Luma& luma) {
  const int width = round_up(luma.width, kShrink);
  std::vector<uint8_t> small, row(width);
  std::vector<uint16_t> columns(width);
  for (int top = 0; top < luma.height; top += kShrink) {
    std::fill(columns.begin(), columns.end(), 0);
    for (int y = top; y < top + kShrink; ++y) {
      luma.read(0, y, width, row.data());
      std::transform(columns.begin(), columns.end(), row.begin(), columns.begin(), std::plus<uint16_t>());
    }
    for (auto block = columns.begin(); block != columns.end(); block += kShrink) {
      const int sum = std::accumulate(block, block + kShrink, kShrink * kShrink / 2);
      small.push_back(static_cast<uint8_t>(sum / (kShrink * kShrink)));
    }
  }
  return small;
}

}  // namespace

void bjnd_map(const Kernels& kernels, const Luma& other, const Strided<int32_t>* disparity,
              const Strided<float>* noise, float* out) {
  const int width = other.width;
  LimitRows rows(kernels, other, noise);
  std::vector<float> limits(rows.width());
  std::vector<int32_t> shifts(width);
  for (int y = 0; y < other.height; ++y, out += width) {
    const bool in_place = disparity == nullptr && rows.width() == width;
    rows.next(in_place ? out : limits.data());
    if (disparity != nullptr) {
      const int32_t* shift = row_of(*disparity, 0, y, width, shifts.data());
      for (int64_t x = 0; x < width; ++x) {
        int64_t at = x + shift[x];
        if (static_cast<uint64_t>(at) >= static_cast<uint64_t>(width)) [[unlikely]]
          at = at < 0 ? 0 : width - 1;
        out[x] = limits[at];
      }
    } else if (!in_place) {
      std::copy_n(limits.data(), width, out);
    }
  }
}

void macroblock_bjnd(const Kernels& kernels, const Luma& luma, const Luma& other, float* out) {
  const int width = blocks_in(luma.width, kShrink), height = blocks_in(luma.height, kShrink);
  const int reach = std::min(width / 4, kMatchChunk / 2 - 1);
  const std::vector<uint8_t> small = shrink(luma), other_small = shrink(other);
  std::vector<int32_t> disparities(small.size());
  stereo_match(kernels, {small.data(), width, height, width}, {other_small.data(), width, height, width},
               -reach, reach, kShrunkWindow, disparities.data());

  LimitRows rows(kernels, other, nullptr);
  std::vector<float> limits(rows.width()), columns(luma.width);
  for (int top = 0; top < luma.height; top += 16) {
    const int mb_height = std::min(16, luma.height - top);
    std::fill(columns.begin(), columns.end(), 0.0F);
    for (int y = 0; y < mb_height; ++y) {
      rows.next(limits.data());
      std::transform(columns.begin(), columns.end(), limits.begin(), columns.begin(), std::plus<>());
    }
    for (int left = 0; left < luma.width; left += 16) {
      const int shift = kShrink * disparities[static_cast<size_t>(top / kShrink) * width + left / kShrink];
      const int mb_width = std::min(16, luma.width - left);
      float sum = 0;
      for (int x = left; x < left + mb_width; ++x) sum += columns[std::clamp(x + shift, 0, luma.width - 1)];
      *out++ = sum / static_cast<float>(mb_width * mb_height);
    }
  }
}

}  // namespace mvrc
