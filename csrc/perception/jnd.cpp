#include <vector>

#include "perception/maps.hpp"

namespace mvrc {

constexpr int kJndTileWidth = 8 * kJndTileBlocks;

void jnd_map(const Kernels& kernels, const Luma& luma, const float* base, JndDomain domain, float* out,
             BlockClass* classes) {
  const int width = domain == JndDomain::kDct ? round_up(luma.width, 8) : luma.width;
  const int height = domain == JndDomain::kDct ? round_up(luma.height, 8) : luma.height;
  const int stride = round_up(luma.width, kJndTileWidth);
  Pixel copy[8 * kJndTileWidth];
  std::vector<float> strip(size_t{8} * stride);
  std::vector<BlockClass> strip_classes(stride / 8);
  for (int top = 0; top < height; top += 8) {
    const bool in_place = width == stride && top + 8 <= height;
    float* target = in_place ? out : strip.data();
    for (int x = 0; x < stride; x += kJndTileWidth) {
      Rows<Pixel> tile = luma.in_place(x, top, kJndTileWidth, 8);
      if (tile.first == nullptr) {
        for (int y = 0; y < 8; ++y) luma.read(x, top + y, kJndTileWidth, &copy[y * kJndTileWidth]);
        tile = {copy, kJndTileWidth};
      }
      kernels.jnd_tile(tile.first, tile.stride, base, domain, target + x, stride, &strip_classes[x / 8]);
    }
    for (ptrdiff_t y = 0; y < std::min(8, height - top); ++y, out += width) {
      if (!in_place) std::copy_n(target + y * stride, width, out);
    }
    classes = std::copy_n(strip_classes.data(), blocks_in(width, 8), classes);
  }
}

}  // namespace mvrc
