// Eight floats in a V256. A number converts to all lanes without a word, so that a formula reads as it is
// printed. Each operation rounds as IEEE 754 prescribes, and so gives the bits of the scalar code.
#pragma once

#include <bit>

#include "kernels/simd.hpp"

namespace mvrc::MVRC_LEVEL {

struct Floats {
  Floats() = default;
  MVRC_INLINE Floats(V256 value) : bits(value) {}
  MVRC_INLINE Floats(float value) : bits(splat32(std::bit_cast<int32_t>(value))) {}
  V256 bits;
};
using Mask = V256;

MVRC_INLINE simde__m128 low_floats(Floats a) { return simde_mm_castsi128_ps(low(a.bits)); }
MVRC_INLINE simde__m128 high_floats(Floats a) { return simde_mm_castsi128_ps(high(a.bits)); }
#ifdef __AVX2__
MVRC_INLINE simde__m256 all_floats(Floats a) { return simde_mm256_castsi256_ps(a.bits); }
#define MVRC_FLOATS(native, first, second) return simde_mm256_castps_si256(native)
#else
#define MVRC_FLOATS(native, first, second) \
  return join(simde_mm_castps_si128(first), simde_mm_castps_si128(second))
#endif

#define MVRC_ARITHMETIC(name, op)                                                                            \
  MVRC_INLINE Floats name(Floats a, Floats b) {                                                              \
    MVRC_FLOATS(simde_mm256_##op(all_floats(a), all_floats(b)), simde_mm_##op(low_floats(a), low_floats(b)), \
                simde_mm_##op(high_floats(a), high_floats(b)));                                              \
  }
#define MVRC_COMPARISON(name, op, predicate)                                                                 \
  MVRC_INLINE Mask name(Floats a, Floats b) {                                                                \
    MVRC_FLOATS(simde_mm256_cmp_ps(all_floats(a), all_floats(b), predicate),                                 \
                simde_mm_##op(low_floats(a), low_floats(b)), simde_mm_##op(high_floats(a), high_floats(b))); \
  }
MVRC_ARITHMETIC(operator+, add_ps)
MVRC_ARITHMETIC(operator-, sub_ps)
MVRC_ARITHMETIC(operator*, mul_ps)
MVRC_ARITHMETIC(operator/, div_ps)
MVRC_ARITHMETIC(minimum, min_ps)
MVRC_ARITHMETIC(maximum, max_ps)
MVRC_COMPARISON(operator<, cmplt_ps, SIMDE_CMP_LT_OQ)
MVRC_COMPARISON(operator<=, cmple_ps, SIMDE_CMP_LE_OQ)
MVRC_INLINE Mask operator>(Floats a, Floats b) { return b < a; }
MVRC_INLINE Mask operator>=(Floats a, Floats b) { return b <= a; }

MVRC_INLINE Floats root(Floats a) {
  MVRC_FLOATS(simde_mm256_sqrt_ps(all_floats(a)), simde_mm_sqrt_ps(low_floats(a)),
              simde_mm_sqrt_ps(high_floats(a)));
}
MVRC_INLINE Floats to_floats(V256 integers) {
  MVRC_FLOATS(simde_mm256_cvtepi32_ps(integers), simde_mm_cvtepi32_ps(low(integers)),
              simde_mm_cvtepi32_ps(high(integers)));
}
MVRC_INLINE Floats select(Mask which, Floats yes, Floats no) {
  MVRC_FLOATS(simde_mm256_blendv_ps(all_floats(no), all_floats(yes), all_floats(which)),
              simde_mm_blendv_ps(low_floats(no), low_floats(yes), low_floats(which)),
              simde_mm_blendv_ps(high_floats(no), high_floats(yes), high_floats(which)));
}
MVRC_INLINE Floats only_where(Mask which, Floats value) { return bit_and(which, value.bits); }
MVRC_INLINE Mask both(Mask a, Mask b) { return bit_and(a, b); }
MVRC_INLINE Mask either(Mask a, Mask b) { return bit_or(a, b); }
MVRC_INLINE bool any(Mask a) {
  MVRC_WIDE(simde_mm256_movemask_epi8(a) != 0, sign_bits(bit_or(low(a), high(a))) != 0);
}

// For x = m·2^e with 1 ≤ m < 2 and e ≥ 0: eight[(e >> kShift) mod 8].
template <int kShift>
MVRC_INLINE Floats by_exponent(const float* eight, Floats x) {
  const V256 index = shift_right32<23 + kShift>(sub32(x.bits, Floats(1.0F).bits));
#ifdef __AVX2__
  return simde_mm256_permutevar8x32_epi32(load256(eight), index);
#else
  // Each entry's four bytes are picked from the half of the table that holds it; index 0x80 picks 0.
  const V256 first_byte = shift_left16<2>(bit_and(index, splat32(7)));
  const V256 spread = shuffle8(first_byte, twice(simde_mm_setr_epi32(0, 0x04040404, 0x08080808, 0x0C0C0C0C)));
  const V256 bytes = add32(spread, splat32(0x73727170));
  return bit_or(shuffle8(twice(load128(eight)), bytes),
                shuffle8(twice(load128(eight + 4)), bit_xor(bytes, splat32(~0x7F7F7F7F))));
#endif
}

}  // namespace mvrc::MVRC_LEVEL
