// simd.hpp, with those of its names also for 512 bits that the AVX-512 kernels need.
#pragma once

#include <immintrin.h>

#include "kernels/kernels.hpp"

// These come first, so that the templates of simd.hpp find them.
namespace mvrc::avx512 {

using V512 = __m512i;

#define MVRC_BINARY_512(name, op) \
  MVRC_INLINE V512 name(V512 a, V512 b) { return _mm512_##op(a, b); }
MVRC_BINARY_512(add16, add_epi16)
MVRC_BINARY_512(sub16, sub_epi16)
MVRC_BINARY_512(max16, max_epi16)
MVRC_BINARY_512(mul16, mullo_epi16)
MVRC_BINARY_512(bit_and, and_si512)
MVRC_BINARY_512(bit_or, or_si512)
MVRC_BINARY_512(add32, add_epi32)
MVRC_BINARY_512(average8, avg_epu8)
MVRC_BINARY_512(multiply_bytes, maddubs_epi16)
MVRC_BINARY_512(multiply_words, madd_epi16)
MVRC_BINARY_512(zip_low8, unpacklo_epi8)
MVRC_BINARY_512(zip_high8, unpackhi_epi8)
MVRC_BINARY_512(zip_low16, unpacklo_epi16)
MVRC_BINARY_512(zip_high16, unpackhi_epi16)
MVRC_BINARY_512(zip_low32, unpacklo_epi32)
MVRC_BINARY_512(zip_high32, unpackhi_epi32)
MVRC_BINARY_512(zip_low64, unpacklo_epi64)
MVRC_BINARY_512(zip_high64, unpackhi_epi64)
#undef MVRC_BINARY_512

MVRC_INLINE V512 abs16(V512 v) { return _mm512_abs_epi16(v); }
template <int kBits>
MVRC_INLINE V512 shift_right16(V512 v) {
  return _mm512_srai_epi16(v, kBits);
}
template <int kBits>
MVRC_INLINE V512 shift_right32(V512 v) {
  return _mm512_srli_epi32(v, kBits);
}

MVRC_INLINE V512 load512(const void* from) { return _mm512_loadu_si512(from); }
MVRC_INLINE void store512(void* to, V512 v) { _mm512_storeu_si512(to, v); }
// Sixteen bytes from each of four places.
MVRC_INLINE V512 load_apart(const Pixel* first, Stride gap) {
  const auto at = [=](Stride k) {
    return _mm_loadu_si128(reinterpret_cast<const __m128i*>(first + k * gap));
  };
  const V512 two = _mm512_inserti32x4(_mm512_castsi128_si512(at(0)), at(1), 1);
  return _mm512_inserti32x4(_mm512_inserti32x4(two, at(2), 2), at(3), 3);
}
// The two signed byte factors of multiply_bytes.
MVRC_INLINE V512 factors(int first, int second) {
  return _mm512_set1_epi16(static_cast<int16_t>((first & 255) | (second & 255) << 8));
}

// Transposes the 128-bit lanes of four vectors.
MVRC_INLINE void transpose_lanes(V512* r) {
  const V512 upper[2] = {_mm512_shuffle_i32x4(r[0], r[1], 0x44), _mm512_shuffle_i32x4(r[0], r[1], 0xEE)};
  const V512 lower[2] = {_mm512_shuffle_i32x4(r[2], r[3], 0x44), _mm512_shuffle_i32x4(r[2], r[3], 0xEE)};
  for (int i = 0; i < 2; ++i) {
    r[2 * i] = _mm512_shuffle_i32x4(upper[i], lower[i], 0x88);
    r[2 * i + 1] = _mm512_shuffle_i32x4(upper[i], lower[i], 0xDD);
  }
}

}  // namespace mvrc::avx512

#include "kernels/simd.hpp"
