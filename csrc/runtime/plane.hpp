// Planes of pixels with a margin.
#pragma once

#include <cstring>
#include <memory>
#include <vector>

#include "kernels/kernels.hpp"
#include "runtime/buffer_pool.hpp"

namespace mvrc {

// Someone else's pixels.
struct PlaneView {
  const Pixel* pixels;
  Stride stride;
  int width;
  int height;
};

// On each side, in pixels.
struct Margin {
  int x = 0;
  int y = 0;
};

// What prediction reads around a reference. Sources have it too, so that both draw on the same buffers.
constexpr Margin kLumaMargin{32, 24};
constexpr Margin kChromaMargin{16, 12};

class Plane {
 public:
  Plane() = default;
  Plane(BufferPool& pool, int width, int height, Margin margin);

  [[nodiscard]] Pixel* at(int x, int y) const { return origin_ + y * stride_ + x; }
  [[nodiscard]] Stride stride() const { return stride_; }
  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] int height() const { return height_; }
  [[nodiscard]] bool empty() const { return origin_ == nullptr; }
  [[nodiscard]] PlaneView view() const { return {origin_, stride_, width_, height_}; }

  // Copies a picture in, repeating its last column and row up to this plane's size.
  void fill(const PlaneView& picture) const;
  // Repeats the edge pixels of rows [first, end) into the margin, and the top or bottom row if among them.
  void extend(int first, int end) const;

 private:
  std::shared_ptr<Pixel> buffer_;
  Pixel* origin_ = nullptr;
  Stride stride_ = 0;
  int width_ = 0;
  int height_ = 0;
  Margin margin_;
};

// A 4:2:0 picture of whole macroblocks.
struct Planes {
  Plane luma;
  Plane cb;
  Plane cr;

  Planes() = default;
  Planes(BufferPool& pool, int mb_width, int mb_height)
      : luma(pool, 16 * mb_width, 16 * mb_height, kLumaMargin),
        cb(pool, 8 * mb_width, 8 * mb_height, kChromaMargin),
        cr(pool, 8 * mb_width, 8 * mb_height, kChromaMargin) {}

  void load_macroblock(Pixel* block, int mb_x, int mb_y) const;
  void store_macroblock(const Pixel* block, int mb_x, int mb_y) const;
  // A cache line spans four macroblocks, so each fetches a quarter of the rows of the next four.
  void prefetch_ahead(int mb_x, int mb_y) const;
};

template <int kWidth>
MVRC_INLINE void copy_block(Pixel* to, Stride to_stride, const Pixel* from, Stride from_stride, int rows) {
  for (int y = 0; y < rows; ++y) std::memcpy(to + y * to_stride, from + y * from_stride, kWidth);
}

MVRC_INLINE void prefetch([[maybe_unused]] const void* address) {
#ifndef _MSC_VER
  __builtin_prefetch(address);
#endif
}

// Into the second-level cache.
MVRC_INLINE void prefetch_for_later([[maybe_unused]] const void* address) {
#ifndef _MSC_VER
  __builtin_prefetch(address, 0, 2);
#endif
}

// One of up to two cache lines' size, in an array that is read in order.
template <class Object>
MVRC_INLINE void prefetch_object(const Object* object) {
  prefetch(object);
  prefetch(reinterpret_cast<const char*>(object) + sizeof(Object) / 2);
}

}  // namespace mvrc
