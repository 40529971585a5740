// Floats, Ints and Mask for the level being compiled, and what is built from their operations.
#pragma once

#ifdef MVRC_SCALAR
#include "perception/lanes_scalar.hpp"
#else
#include "perception/lanes_vector.hpp"
#endif

namespace mvrc::perception::MVRC_LEVEL {

// x^y for a positive normal x and a moderate y, to 1 part in 100,000; exactly 1 at x = 1. libm's pow is
// slow, and differs between systems. The polynomials are Chebyshev fits of log2(1 + m)/m and (2^f − 1)/f.
inline Floats power(Floats x, float y) {
  const Ints exponent = (bits_of(x) >> 23) - 127;
  const Floats m = from_bits(bits_of(x) - (exponent << 23)) - 1.0F;
  const Floats m2 = m * m;
  const Floats series = (1.44268325F - 0.720442371F * m) +
                        m2 * ((0.469301688F - 0.303389669F * m) + m2 * (0.146433616F - 0.0345952117F * m));
  const Floats logarithm = (to_floats(exponent) + m * series) * y;
  const Floats whole = round_down(logarithm);
  const Floats f = logarithm - whole;
  const Floats f2 = f * f;
  const Floats mantissa = (1.0F + 0.693147577F * f) + f2 * ((0.240206874F + 0.0556586642F * f) +
                                                            f2 * (0.00919680205F + 0.00178966504F * f));
  return from_bits(bits_of(mantissa) + (truncate(whole) << 23));
}

}  // namespace mvrc::perception::MVRC_LEVEL
