#include <array>

#include "perception/maps.hpp"

namespace mvrc::perception {
namespace {

template <typename T>
using Tile = std::array<T, size_t{16} * kErrorTileWidth>;

// Outside the picture both sides of a difference are `outside`, which adds nothing to any sum.
template <typename T>
void read_tile(const Strided<T>& plane, int left, int top, T outside, Tile<T>& tile) {
  const int width = std::min(kErrorTileWidth, plane.width - left), height = std::min(16, plane.height - top);
  if (width < kErrorTileWidth || height < 16) tile.fill(outside);
  for (int y = 0; y < height; ++y)
    plane.read(left, top + y, width, tile.data() + ptrdiff_t{y} * kErrorTileWidth);
}

}  // namespace

void macroblock_errors(const KernelTable& kernels, const Luma& first, const Luma& second,
                       const Strided<float>* jnd, double* absolute, double* squared) {
  Tile<uint8_t> first_tile{}, second_tile{};
  Tile<float> jnd_tile{};
  std::array<double, kMaxLanes> sums{}, squares{};
  for (int top = 0; top < first.height; top += 16) {
    for (int left = 0; left < first.width; left += kErrorTileWidth) {
      read_tile<uint8_t>(first, left, top, 0, first_tile);
      read_tile<uint8_t>(second, left, top, 0, second_tile);
      if (jnd != nullptr) {
        read_tile(*jnd, left, top, 1.0F, jnd_tile);
        kernels.visible_sums(first_tile.data(), second_tile.data(), jnd_tile.data(), sums.data(),
                             squares.data());
      } else {
        kernels.error_sums(first_tile.data(), second_tile.data(), sums.data(), squares.data());
      }
      const int count = std::min(kMaxLanes, blocks_in(first.width - left, 16));
      absolute = std::copy_n(sums.data(), count, absolute);
      squared = std::copy_n(squares.data(), count, squared);
    }
  }
}

}  // namespace mvrc::perception
