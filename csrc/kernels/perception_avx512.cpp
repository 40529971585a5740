// The JND and BJND kernels at 512 bits.
#include <cfloat>

#include "kernels/simd512_float.hpp"

namespace mvrc::avx512 {
namespace {

using Vector = V512;

MVRC_INLINE Vector load_vector(const void* from) { return load512(from); }
MVRC_INLINE void store_vector(void* to, Vector v) { store512(to, v); }
MVRC_INLINE Vector load_widened(const Pixel* from) { return _mm512_cvtepu8_epi16(load256(from)); }
MVRC_INLINE Vector all16(int value) { return _mm512_set1_epi16(static_cast<int16_t>(value)); }
MVRC_INLINE Vector all32(int value) { return _mm512_set1_epi32(value); }

MVRC_INLINE void store_apart(float* to, Stride gap, Vector v) {
  store128(to, _mm512_castsi512_si128(v));
  store128(to + gap, _mm512_extracti32x4_epi32(v, 1));
  store128(to + 2 * gap, _mm512_extracti32x4_epi32(v, 2));
  store128(to + 3 * gap, _mm512_extracti32x4_epi32(v, 3));
}

// Four floats from each part of the two in turn.
MVRC_INLINE void store_in_turn(float* to, Vector first, Vector second) {
  store512(to, _mm512_permutex2var_epi64(first, _mm512_setr_epi64(0, 1, 8, 9, 2, 3, 10, 11), second));
  store512(to + 16, _mm512_permutex2var_epi64(first, _mm512_setr_epi64(4, 5, 12, 13, 6, 7, 14, 15), second));
}

MVRC_INLINE Vector where_greater16(Vector a, Vector b, Vector yes, Vector no) {
  return _mm512_mask_blend_epi16(_mm512_cmpgt_epi16_mask(a, b), no, yes);
}

#include "kernels/threshold_lanes.hpp"

}  // namespace

void install_perception(Kernels& table) {
  table.jnd_tile = jnd_tile;
  table.bjnd_row = bjnd_row;
}

}  // namespace mvrc::avx512
