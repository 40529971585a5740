// Brightness and contrast, which decide how much of an error is seen.
#pragma once

#include <vector>

#include "runtime/plane.hpp"

namespace mvrc {

// Variance below this is flat to the eye. It is half of SSIM's constant C2.
constexpr float kFlatVariance = 29.3F;

struct Texture {
  float mean;
  // Plus kFlatVariance, of the 8×8 windows that overlap the macroblock. Theirs is a harmonic mean, which
  // leans to the flattest, where errors show first.
  float variance;
  // 255·kFlatVariance/variance of each 4×4 block, likewise.
  uint8_t flatness[16];
};

constexpr float inverse_variance(int flatness) {
  return (static_cast<float>(flatness) + 0.5F) * (1 / (255 * kFlatVariance));
}

struct PictureTexture {
  std::vector<Texture> macroblocks;
  float mean = 0;
  float deviation = 0;
};

// The plane is of whole macroblocks.
PictureTexture measure_texture(const Kernels& table, const Plane& luma);

}  // namespace mvrc
