// Floats, Ints and Mask for the level being compiled, and what is built from their operations.
#pragma once

#ifdef MVRC_SCALAR
#include "perception/lanes_scalar.hpp"
#else
#include "perception/lanes_vector.hpp"
#endif

namespace mvrc::perception::MVRC_LEVEL {

constexpr int kFloatsPerLine = 16;  // of the cache

// x^y for one y and 1 ≤ x < 2^64, to 2 parts in 100,000, and exactly 1 at x = 1. libm's pow is slow, and
// differs between systems. With x = (1 + m)·2^(8a + b), it is a polynomial in m times two table entries.
struct PowerLaw {
  float series[5];  // the Chebyshev fit of ((1 + m)^y − 1)/m on [0, 1]
  float ones[8];    // 2^(b·y)
  float eights[8];  // 2^(8a·y)
};

constexpr PowerLaw power_law(double two_to_the_y, const float (&series)[5]) {
  PowerLaw law = {{series[0], series[1], series[2], series[3], series[4]}, {}, {}};
  double value = 1;
  for (int exponent = 0; exponent < 64; ++exponent, value *= two_to_the_y) {
    if (exponent < 8) law.ones[exponent] = static_cast<float>(value);
    if (exponent % 8 == 0) law.eights[exponent / 8] = static_cast<float>(value);
  }
  return law;
}

inline Floats power(Floats x, const PowerLaw& law) {
  const Ints exponent = (bits_of(x) >> 23) - 127;
  const Floats m = from_bits(bits_of(x) - (exponent << 23)) - 1.0F;
  const float* c = law.series;
  const Floats mantissa = 1.0F + m * (c[0] + m * (c[1] + m * (c[2] + m * (c[3] + m * c[4]))));
  return mantissa * (look_up(law.ones, exponent) * look_up(law.eights, exponent >> 3));
}

}  // namespace mvrc::perception::MVRC_LEVEL
