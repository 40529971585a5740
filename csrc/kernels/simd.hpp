// 128- and 256-bit integer vectors with one set of names. Below AVX2 a V256 is a pair of V128, so each
// kernel is written once. SIMDe maps the intrinsics to NEON on Arm.
#pragma once

#ifdef __AVX2__
#include <simde/x86/avx2.h>
#else
#include <simde/x86/sse4.1.h>
#endif

#include <cstring>

#include "kernels/kernels.hpp"

namespace mvrc::MVRC_LEVEL {

using V128 = simde__m128i;

MVRC_INLINE V128 load128(const void* from) { return simde_mm_loadu_si128(static_cast<const V128*>(from)); }
MVRC_INLINE V128 load64(const void* from) { return simde_mm_loadl_epi64(static_cast<const V128*>(from)); }
MVRC_INLINE V128 load32(const void* from) {
  int32_t value;
  std::memcpy(&value, from, 4);
  return simde_mm_cvtsi32_si128(value);
}
MVRC_INLINE void store128(void* to, V128 v) { simde_mm_storeu_si128(static_cast<V128*>(to), v); }
MVRC_INLINE void store64(void* to, V128 v) { simde_mm_storel_epi64(static_cast<V128*>(to), v); }
MVRC_INLINE void store32(void* to, V128 v) {
  const int32_t value = simde_mm_cvtsi128_si32(v);
  std::memcpy(to, &value, 4);
}
MVRC_INLINE V128 widen_low(V128 bytes) { return simde_mm_cvtepu8_epi16(bytes); }

#ifdef __AVX2__
using V256 = simde__m256i;
#define MVRC_WIDE(native, ...) return native
MVRC_INLINE V128 low(V256 v) { return simde_mm256_castsi256_si128(v); }
MVRC_INLINE V128 high(V256 v) { return simde_mm256_extracti128_si256(v, 1); }
#else
struct V256 {
  V128 first, second;
};
#define MVRC_WIDE(native, ...) \
  return { __VA_ARGS__ }
MVRC_INLINE V128 low(V256 v) { return v.first; }
MVRC_INLINE V128 high(V256 v) { return v.second; }
#endif

MVRC_INLINE V256 join(V128 a, V128 b) {
  MVRC_WIDE(simde_mm256_inserti128_si256(simde_mm256_castsi128_si256(a), b, 1), a, b);
}
MVRC_INLINE V256 twice(V128 v) { MVRC_WIDE(simde_mm256_broadcastsi128_si256(v), v, v); }
MVRC_INLINE V256 load256(const void* from) {
  MVRC_WIDE(simde_mm256_loadu_si256(from), load128(from), load128(static_cast<const char*>(from) + 16));
}
MVRC_INLINE void store256(void* to, V256 v) {
#ifdef __AVX2__
  simde_mm256_storeu_si256(to, v);
#else
  store128(to, v.first);
  store128(static_cast<char*>(to) + 16, v.second);
#endif
}
MVRC_INLINE V256 widen(V128 bytes) {
  MVRC_WIDE(simde_mm256_cvtepu8_epi16(bytes), widen_low(bytes),
            simde_mm_unpackhi_epi8(bytes, simde_mm_setzero_si128()));
}
MVRC_INLINE V128 narrow(V256 words) { return simde_mm_packus_epi16(low(words), high(words)); }
MVRC_INLINE V256 splat16(int value) {
  const auto word = static_cast<int16_t>(value);
  MVRC_WIDE(simde_mm256_set1_epi16(word), simde_mm_set1_epi16(word), simde_mm_set1_epi16(word));
}
MVRC_INLINE V256 splat32(int32_t value) {
  MVRC_WIDE(simde_mm256_set1_epi32(value), simde_mm_set1_epi32(value), simde_mm_set1_epi32(value));
}
MVRC_INLINE V256 zero256() { return splat16(0); }
// The two signed byte factors of multiply_bytes.
MVRC_INLINE V256 byte_pair(int first, int second) { return splat16((first & 255) | (second & 255) << 8); }
// 8 bytes from `a` twice, then 8 bytes from `b` twice.
MVRC_INLINE V256 load64_doubled(const void* a, const void* b) {
  int64_t first;
  int64_t second;
  std::memcpy(&first, a, 8);
  std::memcpy(&second, b, 8);
  MVRC_WIDE(simde_mm256_blend_epi32(simde_mm256_set1_epi64x(first), simde_mm256_set1_epi64x(second), 0xF0),
            simde_mm_set1_epi64x(first), simde_mm_set1_epi64x(second));
}

// These work within each 128-bit half.
#define MVRC_BINARY_AS(name, op128, op256)                                              \
  MVRC_INLINE V128 name(V128 a, V128 b) { return simde_mm_##op128(a, b); }              \
  MVRC_INLINE V256 name(V256 a, V256 b) {                                               \
    MVRC_WIDE(simde_mm256_##op256(a, b), name(low(a), low(b)), name(high(a), high(b))); \
  }
#define MVRC_BINARY(name, op) MVRC_BINARY_AS(name, op, op)
#define MVRC_IMMEDIATE(name, op)                                                                     \
  template <int kImmediate>                                                                          \
  MVRC_INLINE V128 name(V128 v) {                                                                    \
    return simde_mm_##op(v, kImmediate);                                                             \
  }                                                                                                  \
  template <int kImmediate>                                                                          \
  MVRC_INLINE V256 name(V256 v) {                                                                    \
    MVRC_WIDE(simde_mm256_##op(v, kImmediate), name<kImmediate>(low(v)), name<kImmediate>(high(v))); \
  }

MVRC_BINARY(add16, add_epi16)
MVRC_BINARY(add16_saturated, adds_epi16)
MVRC_BINARY(sub16, sub_epi16)
MVRC_BINARY(mul16, mullo_epi16)
MVRC_BINARY(mul16_rounded, mulhrs_epi16)  // (a·b + 2¹⁴) >> 15
MVRC_BINARY(min16, min_epi16)
MVRC_BINARY(max16, max_epi16)
MVRC_BINARY(greater16, cmpgt_epi16)
MVRC_BINARY(average16, avg_epu16)
MVRC_BINARY(add32, add_epi32)
MVRC_BINARY(sub32, sub_epi32)
MVRC_BINARY(min32, min_epi32)
MVRC_BINARY(add_pairs32, hadd_epi32)
MVRC_BINARY(sub8, sub_epi8)
MVRC_BINARY(min8, min_epu8)
MVRC_BINARY(max8, max_epu8)
MVRC_BINARY(average8, avg_epu8)
MVRC_BINARY(sad8, sad_epu8)
MVRC_BINARY(shuffle8, shuffle_epi8)
MVRC_BINARY(multiply_bytes, maddubs_epi16)  // and add neighbours
MVRC_BINARY(multiply_words, madd_epi16)
MVRC_BINARY(pack_unsigned, packus_epi16)
MVRC_BINARY(pack_signed, packs_epi16)
MVRC_BINARY(pack_signed32, packs_epi32)
MVRC_BINARY(zip_low8, unpacklo_epi8)
MVRC_BINARY(zip_high8, unpackhi_epi8)
MVRC_BINARY(zip_low16, unpacklo_epi16)
MVRC_BINARY(zip_high16, unpackhi_epi16)
MVRC_BINARY(zip_low32, unpacklo_epi32)
MVRC_BINARY(zip_high32, unpackhi_epi32)
MVRC_BINARY(zip_low64, unpacklo_epi64)
MVRC_BINARY(zip_high64, unpackhi_epi64)
MVRC_BINARY_AS(bit_and, and_si128, and_si256)
MVRC_BINARY_AS(bit_or, or_si128, or_si256)
MVRC_BINARY_AS(bit_xor, xor_si128, xor_si256)
MVRC_IMMEDIATE(shift_right16, srai_epi16)
MVRC_IMMEDIATE(shift_left16, slli_epi16)
MVRC_IMMEDIATE(shift_right32, srli_epi32)

MVRC_INLINE V128 abs16(V128 v) { return simde_mm_abs_epi16(v); }
MVRC_INLINE V256 abs16(V256 v) { MVRC_WIDE(simde_mm256_abs_epi16(v), abs16(low(v)), abs16(high(v))); }
MVRC_INLINE V256 clamp16(V256 v, V256 limit) { return min16(max16(v, sub16(zero256(), limit)), limit); }
MVRC_INLINE V256 select(V256 mask, V256 chosen, V256 otherwise) {
  return bit_xor(otherwise, bit_and(mask, bit_xor(chosen, otherwise)));
}
// (v + 2^(kBits−1)) >> kBits, without overflow.
template <int kBits>
MVRC_INLINE V256 round_shift16(V256 v) {
  return mul16_rounded(v, splat16(1 << (15 - kBits)));
}
MVRC_INLINE uint32_t sign_bits(V128 bytes) { return static_cast<uint32_t>(simde_mm_movemask_epi8(bytes)); }
MVRC_INLINE V128 fold32(V256 v) { return add32(low(v), high(v)); }
MVRC_INLINE int sum32(V128 v) {
  v = add32(v, zip_high64(v, v));
  return simde_mm_cvtsi128_si32(add32(v, simde_mm_shuffle_epi32(v, 1)));
}
MVRC_INLINE V128 load_halves(const Pixel* a, const Pixel* b) { return zip_low64(load64(a), load64(b)); }
MVRC_INLINE void store_halves(Pixel* a, Pixel* b, V128 v) {
  store64(a, v);
  store64(b, zip_high64(v, v));
}

// Transposes the 8×8 words of each 128-bit half.
template <class V>
MVRC_INLINE void transpose8(V* r) {
  V a[8];
  V b[8];
  for (int i = 0; i < 4; ++i) {
    a[i] = zip_low16(r[2 * i], r[2 * i + 1]);
    a[4 + i] = zip_high16(r[2 * i], r[2 * i + 1]);
  }
  for (int i = 0; i < 8; i += 4) {
    b[i] = zip_low32(a[i], a[i + 1]);
    b[i + 1] = zip_low32(a[i + 2], a[i + 3]);
    b[i + 2] = zip_high32(a[i], a[i + 1]);
    b[i + 3] = zip_high32(a[i + 2], a[i + 3]);
  }
  for (int i = 0; i < 8; i += 2) {
    r[i] = zip_low64(b[i], b[i + 1]);
    r[i + 1] = zip_high64(b[i], b[i + 1]);
  }
}

// The rest of a 4×4 Hadamard transform whose rows hold sums and differences of neighbouring pixels. The
// last stage needs no butterfly, as |a+b| + |a−b| = 2·max(|a|, |b|). The low word of each 32 bits is a
// part of one block's SATD; the high word is to be ignored.
template <class V>
MVRC_INLINE V hadamard_magnitudes(const V* rows) {
  const V s0 = add16(rows[0], rows[1]);
  const V d0 = sub16(rows[0], rows[1]);
  const V s1 = add16(rows[2], rows[3]);
  const V d1 = sub16(rows[2], rows[3]);
  const V terms[4] = {add16(s0, s1), sub16(s0, s1), add16(d0, d1), sub16(d0, d1)};
  V total{};
  for (const V& term : terms) {
    const V magnitude = abs16(term);
    total = add16(total, max16(magnitude, shift_right32<16>(magnitude)));
  }
  return total;
}
MVRC_INLINE V256 low_words(V256 v) { return bit_and(v, splat32(0xFFFF)); }
// Sums of neighbouring pixels in the low half, their differences in the high half.
MVRC_INLINE V256 sums_and_differences(V256 row_twice) {
  return multiply_bytes(row_twice, join(low(byte_pair(1, 1)), low(byte_pair(1, -1))));
}

}  // namespace mvrc::MVRC_LEVEL
