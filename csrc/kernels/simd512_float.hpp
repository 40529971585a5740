// simd_float.hpp for sixteen floats.
#pragma once

#include "kernels/simd512.hpp"

namespace mvrc::avx512 {

struct Floats {
  Floats() = default;
  MVRC_INLINE Floats(V512 value) : bits(value) {}
  MVRC_INLINE Floats(__m512 value) : bits(_mm512_castps_si512(value)) {}
  MVRC_INLINE Floats(float value) : Floats(_mm512_set1_ps(value)) {}
  V512 bits;
};
using Mask = __mmask16;

MVRC_INLINE __m512 all_floats(Floats a) { return _mm512_castsi512_ps(a.bits); }

#define MVRC_ARITHMETIC(name, op) \
  MVRC_INLINE Floats name(Floats a, Floats b) { return _mm512_##op(all_floats(a), all_floats(b)); }
MVRC_ARITHMETIC(operator+, add_ps)
MVRC_ARITHMETIC(operator-, sub_ps)
MVRC_ARITHMETIC(operator*, mul_ps)
MVRC_ARITHMETIC(operator/, div_ps)
MVRC_ARITHMETIC(minimum, min_ps)
MVRC_ARITHMETIC(maximum, max_ps)
#undef MVRC_ARITHMETIC
MVRC_INLINE Mask operator<(Floats a, Floats b) {
  return _mm512_cmp_ps_mask(all_floats(a), all_floats(b), _CMP_LT_OQ);
}
MVRC_INLINE Mask operator<=(Floats a, Floats b) {
  return _mm512_cmp_ps_mask(all_floats(a), all_floats(b), _CMP_LE_OQ);
}
MVRC_INLINE Mask operator>(Floats a, Floats b) { return b < a; }
MVRC_INLINE Mask operator>=(Floats a, Floats b) { return b <= a; }

MVRC_INLINE Floats root(Floats a) { return _mm512_sqrt_ps(all_floats(a)); }
MVRC_INLINE Floats to_floats(V512 integers) { return _mm512_cvtepi32_ps(integers); }
MVRC_INLINE Floats select(Mask which, Floats yes, Floats no) {
  return _mm512_mask_blend_epi32(which, no.bits, yes.bits);
}
MVRC_INLINE Floats only_where(Mask which, Floats value) { return _mm512_maskz_mov_epi32(which, value.bits); }
MVRC_INLINE Mask both(Mask a, Mask b) { return _mm512_kand(a, b); }
MVRC_INLINE Mask either(Mask a, Mask b) { return _mm512_kor(a, b); }
MVRC_INLINE bool any(Mask a) { return a != 0; }

// For x = m·2^e with 1 ≤ m < 2 and e ≥ 0: eight[(e >> kShift) mod 8].
template <int kShift>
MVRC_INLINE Floats by_exponent(const float* eight, Floats x) {
  const V512 index = shift_right32<23 + kShift>(_mm512_sub_epi32(x.bits, Floats(1.0F).bits));
  return _mm512_permutexvar_epi32(index, _mm512_broadcast_i64x4(load256(eight)));
}

}  // namespace mvrc::avx512
