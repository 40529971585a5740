#include "runtime/plane.hpp"

#include <algorithm>

namespace mvrc {

Plane::Plane(BufferPool& pool, int width, int height, Margin margin)
    : width_(width), height_(height), margin_(margin) {
  constexpr Stride kVector = 32;
  stride_ = (width + 2 * margin.x + kVector - 1) / kVector * kVector;
  // At such a stride, a block's rows would crowd a few of the cache's sets.
  if (stride_ % (4 * kVector) == 0) stride_ += kVector;
  // Kernels that take whole vectors read past a row's end.
  buffer_ = pool.take(static_cast<size_t>(stride_ * (height + 2 * margin.y) + 2 * kVector));
  origin_ = buffer_.get() + margin_.y * stride_ + margin_.x;
}

void Plane::fill(const PlaneView& picture) const {
  for (int y = 0; y < height_; ++y) {
    const Pixel* row = picture.pixels + std::min(y, picture.height - 1) * picture.stride;
    std::memcpy(at(0, y), row, picture.width);
    std::fill(at(picture.width, y), at(width_, y), row[picture.width - 1]);
  }
}

void Plane::extend(int first, int end) const {
  for (int y = first; y < end; ++y) {
    std::memset(at(-margin_.x, y), *at(0, y), margin_.x);
    std::memset(at(width_, y), *at(width_ - 1, y), margin_.x);
  }
  const size_t length = width_ + 2 * margin_.x;
  for (int y = 1; y <= margin_.y; ++y) {
    if (first == 0) std::memcpy(at(-margin_.x, -y), at(-margin_.x, 0), length);
    if (end == height_) std::memcpy(at(-margin_.x, height_ - 1 + y), at(-margin_.x, height_ - 1), length);
  }
}

void Planes::load_macroblock(Pixel* block, int mb_x, int mb_y) const {
  copy_block<16>(block, kBlockStride, luma.at(16 * mb_x, 16 * mb_y), luma.stride(), 16);
  copy_block<8>(block + kChromaOffset, kBlockStride, cb.at(8 * mb_x, 8 * mb_y), cb.stride(), 8);
  copy_block<8>(block + kChromaOffset + 8, kBlockStride, cr.at(8 * mb_x, 8 * mb_y), cr.stride(), 8);
}

void Planes::store_macroblock(const Pixel* block, int mb_x, int mb_y) const {
  copy_block<16>(luma.at(16 * mb_x, 16 * mb_y), luma.stride(), block, kBlockStride, 16);
  copy_block<8>(cb.at(8 * mb_x, 8 * mb_y), cb.stride(), block + kChromaOffset, kBlockStride, 8);
  copy_block<8>(cr.at(8 * mb_x, 8 * mb_y), cr.stride(), block + kChromaOffset + 8, kBlockStride, 8);
}

void Planes::prefetch_ahead(int mb_x, int mb_y) const {
  for (int row = 0; row < 4; ++row) prefetch(luma.at(16 * mb_x + 64, 16 * mb_y + mb_x % 4 * 4 + row));
  prefetch(cb.at(8 * mb_x + 64, 8 * mb_y + mb_x % 8));
  prefetch(cr.at(8 * mb_x + 64, 8 * mb_y + mb_x % 8));
}

}  // namespace mvrc
