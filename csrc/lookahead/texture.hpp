// Brightness and contrast, which decide how much of an error is seen.
#pragma once

#include <vector>

#include "runtime/plane.hpp"

namespace mvrc {

// A variance here is a harmonic mean over overlapping windows, which leans to the flattest, where errors
// show first. Each window's is first raised by the variance that is flat to the eye.
struct Texture {
  float mean;
  float variance;            // of the pixels in 8×8 windows
  uint8_t flatness[16];      // 255·flat variance/variance, of each 4×4 block, by quarter and quadrant
  float coarse_variance[4];  // of the means of 4×4 blocks, in the 24×24 pixels around each quadrant
};

constexpr float inverse_variance(int flatness, float flat_variance) {
  return (static_cast<float>(flatness) + 0.5F) * (1 / (255 * flat_variance));
}

struct PictureTexture {
  std::vector<Texture> macroblocks;
  float mean = 0;
  float deviation = 0;
};

// The plane is of whole macroblocks.
PictureTexture measure_texture(const Kernels& table, const Plane& luma, float flat_variance);

}  // namespace mvrc
