// x^y for one y and 1 ≤ x < 2^64, to 2 parts in 100,000, and exactly 1 at x = 1. libm's pow is slow, and
// differs between systems. With x = (1 + m)·2^(8a + b), it is a polynomial in m times two table entries.
// Include it inside the namespace that has Floats.
#pragma once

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

MVRC_INLINE Floats power(Floats x, const PowerLaw& law) {
  const Floats m = mantissa_of(x) - 1.0F;
  const float* c = law.series;
  const Floats series = 1.0F + m * (c[0] + m * (c[1] + m * (c[2] + m * (c[3] + m * c[4]))));
  return series * (by_exponent<0>(law.ones, x) * by_exponent<3>(law.eights, x));
}
