// The binocular JND of Zhao, Chen, Zhu, Tan and Yu (2011), and the error beyond a JND, for Floats that are
// one number or a vector. Include it inside the namespace that has those.
#pragma once

#include "kernels/power_law.hpp"

// A_C, from the sum of 5×5 pixels and their two Sobel responses.
MVRC_INLINE Floats binocular_limit(Floats sum, Floats across, Floats down) {
  const Floats background = sum * (1.0F / 25);
  const Floats edge_height = root(across * across + down * down) * (1.0F / 24);
  const Floats limit = select(sum < 48.0F * 25, 0.0027F * background * (background - 96.0F) + 8.0F,
                              0.0001F * background * (background - 32.0F) + 1.7F);
  const Floats slope = 0.07F - background * (0.7e-6F * background + 32e-6F);
  return limit + slope * edge_height;
}

// Noise n lowers A_C to A_C·(1 − (n/A_C)^λ)^(1/λ), with λ = 1.25 and n held within 0 to A_C. This is the
// base, scaled so that it is 0 or within the range of `power`.
MVRC_INLINE Floats noise_margin(Floats noise, Floats limit) {
  const Floats ratio = minimum(maximum(noise, 0.0F) / limit, 1.0F);
  return (1.0F - ratio * root(root(ratio))) * 0x1p30F;
}

MVRC_INLINE Floats lowered_limit(Floats margin, Floats limit) {
  static constexpr PowerLaw kPower08 = power_law(
      1.741101126592, {0.799996768F, -0.0798274157F, 0.0304704717F, -0.0124891926F, 0.00295298864F});
  return limit * select(margin >= 1.0F, power(maximum(margin, 1.0F), kPower08) * 0x1p-24F, 0.0F);
}

// Takes a macroblock's pixels in raster order. Equation numbers are those of Zheng et al.
struct VisibleError {
  struct Shares {
    constexpr Shares() {
      for (int i = 0; i < 256; ++i)
        of[i / 16][i % 16] = 1.0F / static_cast<float>((i / 16 + 1) * (i % 16 + 1));
    }
    float of[16][16] = {};
  };

  MVRC_INLINE void add(int x, int y, Floats error, Floats jnd, Floats* rectangles) {
    static constexpr Shares kShares;
    row = x == 0 ? error / jnd : row + error / jnd;              // (13)
    rectangles[x] = rectangles[x] + row;                         // Σμ over (0..x, 0..y)
    const Floats lambda = rectangles[x] * kShares.of[y][x];      // (12)
    const Floats visible = maximum(error - lambda * jnd, 0.0F);  // (15), (16)
    sum = sum + visible;
    square = square + visible * visible;
    least = minimum(least, jnd);
    most = maximum(most, jnd);
  }

  // Σv, or −1 if a JND was not finite and above 0. One that is no number has made the last rectangle none.
  [[nodiscard]] Floats checked_sum(const Floats* rectangles) const {
    return select(both(both(least > 1e-20F, most <= FLT_MAX), rectangles[15] >= 0.0F), sum, -1.0F);
  }

  Floats sum = 0.0F, square = 0.0F, row = 0.0F, least = 1.0F, most = 1.0F;
};
