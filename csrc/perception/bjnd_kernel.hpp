// The binocular JND of Zhao, Chen, Zhu, Tan and Yu (2011), one pixel in each lane.
#pragma once

#include "perception/kernels.hpp"
#include "perception/lanes.hpp"

namespace mvrc::perception::MVRC_LEVEL {

// The 5×5 sum and both 5×5 Sobel responses, each as a pass down and a pass across. They fit in 16 bits, and
// compilers vectorise such plain loops at the width of the level.
struct Neighbourhoods {
  int16_t sum[kBjndSpan];
  int16_t horizontal[kBjndSpan];  // GH∗I
  int16_t vertical[kBjndSpan];    // GV∗I
};

inline void filter_5x5(const uint8_t* const* rows, int count, Neighbourhoods& __restrict out) {
  int16_t sum[kBjndSpan + 4], outer[kBjndSpan + 4], inner[kBjndSpan + 4];
  int16_t far_rise[kBjndSpan + 4], near_rise[kBjndSpan + 4];
  const uint8_t *top = rows[0], *above = rows[1], *middle = rows[2], *below = rows[3], *bottom = rows[4];
  for (int x = 0; x < count + 4; ++x) {
    const int ends = top[x] + bottom[x], sides = above[x] + below[x];
    sum[x] = static_cast<int16_t>(ends + sides + middle[x]);
    outer[x] = static_cast<int16_t>(ends + 2 * sides + 3 * middle[x]);
    inner[x] = static_cast<int16_t>(2 * ends + 3 * sides + 5 * middle[x]);
    far_rise[x] = static_cast<int16_t>(bottom[x] - top[x]);
    near_rise[x] = static_cast<int16_t>(below[x] - above[x]);
  }
  for (int x = 0; x < count; ++x) {
    out.sum[x] = static_cast<int16_t>(sum[x] + sum[x + 1] + sum[x + 2] + sum[x + 3] + sum[x + 4]);
    out.horizontal[x] = static_cast<int16_t>(outer[x + 4] - outer[x] + inner[x + 3] - inner[x + 1]);
    const int16_t *wide = far_rise + x, *narrow = near_rise + x;
    out.vertical[x] =
        static_cast<int16_t>((wide[0] + wide[4]) + 2 * (wide[1] + wide[3] + narrow[0] + narrow[4]) +
                             3 * (wide[2] + narrow[1] + narrow[3]) + 5 * narrow[2]);
  }
}

inline void bjnd_span(const uint8_t* const* rows, int count, float* out) {
  for (int x = 0; x < count; x += kFloatsPerLine) prefetch(out + x);
  Neighbourhoods filtered;
  filter_5x5(rows, count, filtered);
  for (int x = 0; x < count; x += kLanes) {
    const Floats sum = to_floats(load(filtered.sum + x));
    const Floats background = sum * (1.0F / 25);
    const Floats across = to_floats(load(filtered.horizontal + x));
    const Floats down = to_floats(load(filtered.vertical + x));
    const Floats edge_height = root(across * across + down * down) * (1.0F / 24);
    const Floats limit = select(sum < 48.0F * 25, 0.0027F * background * (background - 96.0F) + 8.0F,
                                0.0001F * background * (background - 32.0F) + 1.7F);
    const Floats slope = 0.07F - background * (0.7e-6F * background + 32e-6F);
    store(out + x, limit + slope * edge_height);
  }
}

// A_C·(1 − (n/A_C)^λ)^(1/λ) with λ = 1.25, and n held within 0 to A_C.
inline void bjnd_noise(const float* noise, int count, float* limits) {
  static constexpr PowerLaw kPower08 = power_law(
      1.741101126592, {0.799996768F, -0.0798274157F, 0.0304704717F, -0.0124891926F, 0.00295298864F});
  float rests[kBjndSpan];
  for (int x = 0; x < count; x += kLanes) {
    const Floats ratio = minimum(maximum(load(noise + x), 0.0F) / load(limits + x), 1.0F);
    store(rests + x, (1.0F - ratio * root(root(ratio))) * 0x1p30F);  // now 0, or within the power's range
  }
  for (int x = 0; x < count; x += kLanes) {
    const Floats rest = load(rests + x);
    store(limits + x,
          load(limits + x) * select(rest >= 1.0F, power(maximum(rest, 1.0F), kPower08) * 0x1p-24F, 0.0F));
  }
}

inline void bjnd_gather(const float* __restrict limits, int32_t* __restrict disparities, int width,
                        float* __restrict out) {
  for (int x = 0; x < width; ++x) {
    const int32_t right_of_edge = disparities[x] < -x ? -x : disparities[x];
    disparities[x] = x + (right_of_edge > width - 1 - x ? width - 1 - x : right_of_edge);
  }
  for (int x = 0; x < width; ++x) out[x] = limits[disparities[x]];
}

}  // namespace mvrc::perception::MVRC_LEVEL
