// Dense stereo matching along rows, by the sum of squared differences over a square window.
#pragma once

#include "kernels/kernels.hpp"
#include "runtime/strided.hpp"

namespace mvrc {

constexpr int kMaxMatchWindow = 15;  // so that an SSD fits in 24 bits

// For each pixel, the d in [lowest, highest] at which `other` around x + d best matches `luma` around x.
// Among equals the smallest |d| wins, and then the negative one. `window` is odd.
void stereo_match(const Kernels& kernels, const Luma& luma, const Luma& other, int lowest, int highest,
                  int window, int32_t* disparities);

}  // namespace mvrc
