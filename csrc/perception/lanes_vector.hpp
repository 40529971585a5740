// The operations of lanes_scalar.hpp on eight lanes (AVX2) or four (SSE4.1 and NEON).
#pragma once

#include <simde/x86/avx2.h>

#include <cstdint>

#ifdef __AVX2__
#define MVRC_LANES(operation) simde_mm256_##operation
#else
#define MVRC_LANES(operation) simde_mm_##operation
#endif

namespace mvrc::perception::MVRC_LEVEL {

#ifdef __AVX2__
constexpr int kLanes = 8;
using RawFloats = simde__m256;
using RawInts = simde__m256i;
#else
constexpr int kLanes = 4;
using RawFloats = simde__m128;
using RawInts = simde__m128i;
#endif

// A number converts to all lanes without a word, so that a kernel reads like its formula.
struct Floats {
  Floats() = default;
  Floats(float value) : raw(MVRC_LANES(set1_ps)(value)) {}
  Floats(RawFloats value) : raw(value) {}
  RawFloats raw;
};

struct Ints {
  Ints() = default;
  Ints(int32_t value) : raw(MVRC_LANES(set1_epi32)(value)) {}
  Ints(RawInts value) : raw(value) {}
  RawInts raw;
};

struct Mask {
  RawFloats raw;
};

#ifdef __AVX2__
inline Ints load(const int32_t* from) { return simde_mm256_loadu_si256(from); }
inline Ints load(const int16_t* from) { return simde_mm256_cvtepi16_epi32(simde_mm_loadu_si128(from)); }
inline void store(int32_t* to, Ints value) { simde_mm256_storeu_si256(to, value.raw); }
inline RawFloats load_quads(const float* from, ptrdiff_t pitch) {
  return simde_mm256_loadu2_m128(from + 4 * pitch, from);
}
inline void store_quads(float* to, ptrdiff_t pitch, RawFloats value) {
  simde_mm256_storeu2_m128(to + 4 * pitch, to, value);
}
inline Floats look_up(const float* eight, Ints index) {
  return simde_mm256_permutevar8x32_ps(simde_mm256_loadu_ps(eight), index.raw);
}
inline simde__m128i least_of_halves(Ints a) {
  return simde_mm_min_epi32(simde_mm256_castsi256_si128(a.raw), simde_mm256_extracti128_si256(a.raw, 1));
}
inline Mask operator<(Floats a, Floats b) { return {simde_mm256_cmp_ps(a.raw, b.raw, SIMDE_CMP_LT_OQ)}; }
inline Mask operator<=(Floats a, Floats b) { return {simde_mm256_cmp_ps(a.raw, b.raw, SIMDE_CMP_LE_OQ)}; }
inline Ints bits_of(Floats a) { return simde_mm256_castps_si256(a.raw); }
inline Floats from_bits(Ints a) { return simde_mm256_castsi256_ps(a.raw); }
#else
inline Ints load(const int32_t* from) { return simde_mm_loadu_si128(from); }
inline Ints load(const int16_t* from) { return simde_mm_cvtepi16_epi32(simde_mm_loadu_si64(from)); }
inline void store(int32_t* to, Ints value) { simde_mm_storeu_si128(to, value.raw); }
inline RawFloats load_quads(const float* from, ptrdiff_t /*pitch*/) { return simde_mm_loadu_ps(from); }
inline void store_quads(float* to, ptrdiff_t /*pitch*/, RawFloats value) { simde_mm_storeu_ps(to, value); }
inline Floats look_up(const float* eight, Ints index) {
  int32_t at[4];
  store(at, index);
  return simde_mm_setr_ps(eight[at[0] & 7], eight[at[1] & 7], eight[at[2] & 7], eight[at[3] & 7]);
}
inline simde__m128i least_of_halves(Ints a) { return a.raw; }
inline Mask operator<(Floats a, Floats b) { return {simde_mm_cmplt_ps(a.raw, b.raw)}; }
inline Mask operator<=(Floats a, Floats b) { return {simde_mm_cmple_ps(a.raw, b.raw)}; }
inline Ints bits_of(Floats a) { return simde_mm_castps_si128(a.raw); }
inline Floats from_bits(Ints a) { return simde_mm_castsi128_ps(a.raw); }
#endif

inline Floats load(const float* from) { return MVRC_LANES(loadu_ps)(from); }
inline void store(float* to, Floats value) { MVRC_LANES(storeu_ps)(to, value.raw); }
inline void prefetch(const float* soon) {
  simde_mm_prefetch(reinterpret_cast<const char*>(soon), SIMDE_MM_HINT_T0);
}

inline Floats operator+(Floats a, Floats b) { return MVRC_LANES(add_ps)(a.raw, b.raw); }
inline Floats operator-(Floats a, Floats b) { return MVRC_LANES(sub_ps)(a.raw, b.raw); }
inline Floats operator*(Floats a, Floats b) { return MVRC_LANES(mul_ps)(a.raw, b.raw); }
inline Floats operator/(Floats a, Floats b) { return MVRC_LANES(div_ps)(a.raw, b.raw); }
inline Mask operator>(Floats a, Floats b) { return b < a; }
inline Mask operator>=(Floats a, Floats b) { return b <= a; }
inline Ints operator+(Ints a, Ints b) { return MVRC_LANES(add_epi32)(a.raw, b.raw); }
inline Ints operator-(Ints a, Ints b) { return MVRC_LANES(sub_epi32)(a.raw, b.raw); }
inline Ints operator*(Ints a, Ints b) { return MVRC_LANES(mullo_epi32)(a.raw, b.raw); }
inline Ints operator<<(Ints a, int bits) {
  return MVRC_LANES(sll_epi32)(a.raw, simde_mm_cvtsi32_si128(bits));
}
inline Ints operator>>(Ints a, int bits) {
  return MVRC_LANES(sra_epi32)(a.raw, simde_mm_cvtsi32_si128(bits));
}

// Transposes each 4×4 square of lanes.
inline void transpose(const Floats* in, Floats* out) {
  const RawFloats low01 = MVRC_LANES(unpacklo_ps)(in[0].raw, in[1].raw);
  const RawFloats high01 = MVRC_LANES(unpackhi_ps)(in[0].raw, in[1].raw);
  const RawFloats low23 = MVRC_LANES(unpacklo_ps)(in[2].raw, in[3].raw);
  const RawFloats high23 = MVRC_LANES(unpackhi_ps)(in[2].raw, in[3].raw);
  out[0] = MVRC_LANES(shuffle_ps)(low01, low23, 0x44);
  out[1] = MVRC_LANES(shuffle_ps)(low01, low23, 0xEE);
  out[2] = MVRC_LANES(shuffle_ps)(high01, high23, 0x44);
  out[3] = MVRC_LANES(shuffle_ps)(high01, high23, 0xEE);
}

inline void load_across(const float* memory, ptrdiff_t pitch, Floats* values) {
  Floats quads[4];
  for (int k = 0; k < 4; ++k) quads[k] = load_quads(memory + k * pitch, pitch);
  transpose(quads, values);
}

inline void store_across(float* memory, ptrdiff_t pitch, const Floats* values) {
  Floats quads[4];
  transpose(values, quads);
  for (int k = 0; k < 4; ++k) store_quads(memory + k * pitch, pitch, quads[k].raw);
}

inline Floats minimum(Floats a, Floats b) { return MVRC_LANES(min_ps)(a.raw, b.raw); }
inline Floats maximum(Floats a, Floats b) { return MVRC_LANES(max_ps)(a.raw, b.raw); }
inline Ints minimum(Ints a, Ints b) { return MVRC_LANES(min_epi32)(a.raw, b.raw); }
inline int32_t least_lane(Ints a) {
  const simde__m128i four = least_of_halves(a);
  const simde__m128i two = simde_mm_min_epi32(four, simde_mm_shuffle_epi32(four, 0x4E));
  return simde_mm_cvtsi128_si32(simde_mm_min_epi32(two, simde_mm_shuffle_epi32(two, 0xB1)));
}
inline Floats magnitude(Floats a) { return MVRC_LANES(andnot_ps)(Floats(-0.0F).raw, a.raw); }
inline Floats with_sign_of(Floats positive, Floats sign) {
  return MVRC_LANES(or_ps)(positive.raw, MVRC_LANES(and_ps)(Floats(-0.0F).raw, sign.raw));
}
inline Floats root(Floats a) { return MVRC_LANES(sqrt_ps)(a.raw); }

inline Mask both(Mask a, Mask b) { return {MVRC_LANES(and_ps)(a.raw, b.raw)}; }
inline Mask either(Mask a, Mask b) { return {MVRC_LANES(or_ps)(a.raw, b.raw)}; }
inline bool any(Mask a) { return MVRC_LANES(movemask_ps)(a.raw) != 0; }
inline Floats select(Mask which, Floats yes, Floats no) {
  return MVRC_LANES(blendv_ps)(no.raw, yes.raw, which.raw);
}

inline Floats to_floats(Ints a) { return MVRC_LANES(cvtepi32_ps)(a.raw); }
inline Ints truncate(Floats a) { return MVRC_LANES(cvttps_epi32)(a.raw); }

}  // namespace mvrc::perception::MVRC_LEVEL
