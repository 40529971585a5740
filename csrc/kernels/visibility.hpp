// The binocular JND of Zhao, Chen, Zhu, Tan and Yu (2011), and the error beyond a JND, for Floats that are
// one number or a vector. Include it inside the namespace that has those.
#pragma once

#include "kernels/power_law.hpp"

MVRC_INLINE void repeat_ends(ColumnParts parts, int width) {
  for (int16_t* part : parts) {
    part[-2] = part[-1] = part[0];
    part[width] = part[width + 1] = part[width - 1];
  }
}

// A_limit is 0.0027·(bg² − 96·bg) + 8 below bg = 48, and 0.0001·(bg² − 32·bg) + 1.7 from there on. Both are
// 1.79 at bg = 50. So in units of 1.6·10⁻⁷ it is exactly level·rise + 2500·4475, two products of 16-bit
// integers, where level = s − 1250, rise is 27·(s − 1150) or s + 450, and s = 25·bg is the sum of 5×5 pixels.
constexpr int kBrightFrom = 48 * 25, kLevelOrigin = 50 * 25;
constexpr int kDarkFactor = 27, kDarkRoot = 1150, kBrightRoot = -450;
constexpr int kBesideLevel = 2500, kBesideRise = 4475;

// A_C = A_limit + K·eh. `gradient` is 24·eh, the length of the two Sobel responses. K is
// 0.07 − 10⁻⁶·(0.7·bg² + 32·bg), written by its roots. It takes the level as a vector's lane already has it:
// `packed_level` is 2¹⁶·level + kBesideLevel.
MVRC_INLINE Floats binocular_limit(Floats limit, Floats packed_level, Floats gradient) {
  constexpr auto kHighRoot = static_cast<float>((7354.8903 - kLevelOrigin) * 0x1p16 + kBesideLevel);
  constexpr auto kLowRoot = static_cast<float>((-8497.7474 - kLevelOrigin) * 0x1p16 + kBesideLevel);
  constexpr auto kScale = static_cast<float>(0.7e-6 / (25 * 25 * 24) * 0x1p-32);
  return 1.6e-7F * limit + (kHighRoot - packed_level) * (packed_level - kLowRoot) * kScale * gradient;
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
template <ErrorNorm kNorm>
struct VisibleError {
  struct Shares {
    constexpr Shares() {
      for (int y = 0; y < 16; ++y) {
        for (int x = 0; x < 16; ++x) of[y][x] = 1.0F / static_cast<float>((y + 1) * (x + 1));
      }
    }
    float of[16][16] = {};
  };

  MVRC_INLINE void add(int x, int y, Floats error, Floats jnd, Floats* rectangles) {
    static constexpr Shares kShares;
    row = x == 0 ? error / jnd : row + error / jnd;              // (13)
    rectangles[x] = rectangles[x] + row;                         // Σμ over (0..x, 0..y)
    const Floats lambda = rectangles[x] * kShares.of[y][x];      // (12)
    const Floats visible = maximum(error - lambda * jnd, 0.0F);  // (15), (16)
    sum = sum + (kNorm == kSquaredError ? visible * visible : visible);
    least = minimum(least, jnd);
    most = maximum(most, jnd);
  }

  // Σv or Σv², or −1 if a JND was not finite and above 0. One that is no number has made the last rectangle
  // none.
  [[nodiscard]] Floats checked_sum(const Floats* rectangles) const {
    return select(both(both(least > 1e-20F, most <= FLT_MAX), rectangles[15] >= 0.0F), sum, -1.0F);
  }

  Floats sum = 0.0F, row = 0.0F, least = 1.0F, most = 1.0F;
};
