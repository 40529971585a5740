#include <vector>

#include "perception/maps.hpp"

namespace mvrc {

constexpr int kJndTileWidth = 8 * kTileBlocks;

void jnd_map(const Kernels& kernels, const Luma& luma, const float* base, JndDomain domain, float* out,
             BlockClass* classes) {
  const int width = domain == JndDomain::kDct ? round_up(luma.width, 8) : luma.width;
  const int height = domain == JndDomain::kDct ? round_up(luma.height, 8) : luma.height;
  const int stride = round_up(luma.width, kJndTileWidth);
  std::vector<uint8_t> samples(size_t{8} * stride);
  std::vector<float> strip(size_t{8} * stride);
  std::vector<BlockClass> strip_classes(stride / 8);
  for (int top = 0; top < height; top += 8) {
    const bool in_place = width == stride && top + 8 <= height;
    float* target = in_place ? out : strip.data();
    for (int y = 0; y < 8; ++y) luma.read(0, top + y, stride, &samples[static_cast<size_t>(y) * stride]);
    for (int x = 0; x < stride; x += kJndTileWidth) {
      kernels.jnd_tile(&samples[x], stride, base, domain, target + x, stride, &strip_classes[x / 8]);
    }
    for (ptrdiff_t y = 0; y < std::min(8, height - top); ++y, out += width) {
      if (!in_place) std::copy_n(target + y * stride, width, out);
    }
    classes = std::copy_n(strip_classes.data(), blocks_in(width, 8), classes);
  }
}

}  // namespace mvrc
