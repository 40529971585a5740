// The kernels that gain from 512 bits: those on a whole macroblock. The others stay at AVX2.
#include "kernels/simd512.hpp"

namespace mvrc::avx512 {
namespace {

#include "kernels/butterflies.hpp"

// A macroblock's luma as four strips of four rows. Lane s of rows[y] is row y of strip s.
struct Strips {
  V512 rows[4];
};

MVRC_INLINE Strips load_strips(const Pixel* block) {
  Strips strips;
  for (Stride strip = 0; strip < 4; ++strip) strips.rows[strip] = load512(block + 4 * strip * kBlockStride);
  transpose_lanes(strips.rows);
  return strips;
}

// From a value for each 4×4 block in raster order, to the order by quarter and quadrant.
MVRC_INLINE V512 by_quarter(V512 blocks) {
  return _mm512_permutexvar_epi32(_mm512_setr_epi32(0, 2, 8, 10, 1, 3, 9, 11, 4, 6, 12, 14, 5, 7, 13, 15),
                                  blocks);
}

MVRC_INLINE V128 fold_lanes(V512 v) {
  return fold32(add32(_mm512_castsi512_si256(v), _mm512_extracti64x4_epi64(v, 1)));
}

MVRC_INLINE V512 block_satds(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride) {
  const Strips source = load_strips(block);
  V512 sums[4];
  V512 differences[4];
  for (int y = 0; y < 4; ++y) {
    const V512 prediction =
        average8(load_apart(a + y * stride, 4 * stride), load_apart(b + y * stride, 4 * stride));
    const auto error = [&](V512 signs) {
      return sub16(multiply_bytes(source.rows[y], signs), multiply_bytes(prediction, signs));
    };
    sums[y] = error(factors(1, 1));
    differences[y] = error(factors(1, -1));
  }
  return _mm512_and_si512(add16(hadamard_magnitudes(sums), hadamard_magnitudes(differences)),
                          _mm512_set1_epi32(0xFFFF));
}

int satd(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride) {
  return sum32(fold_lanes(block_satds(block, a, b, stride)));
}

void satd_quadrants(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride, int* costs) {
  store128(costs, fold_lanes(by_quarter(block_satds(block, a, b, stride))));
}

// From sums over pairs of columns, in the left and the right half of each strip, to sums over its blocks.
MVRC_INLINE V512 quarter_totals(const V512* halves) {
  const V512 first = _mm512_setr_epi32(0, 16, 8, 24, 2, 18, 10, 26, 4, 20, 12, 28, 6, 22, 14, 30);
  return add32(_mm512_permutex2var_epi32(halves[0], first, halves[1]),
               _mm512_permutex2var_epi32(halves[0], add32(first, _mm512_set1_epi32(1)), halves[1]));
}

void quadrant_sums(const Pixel* source, const Pixel* block, QuadrantSums& sums) {
  const Strips wanted = load_strips(source);
  const Strips given = load_strips(block);
  V512 squared_errors[2] = {};
  V512 squared_pixels[2] = {};
  V512 squared_pairs[2];
  V512 errors[2];
  for (int half = 0; half < 2; ++half) {
    const auto zip = [half](V512 a, V512 b) { return half == 0 ? zip_low8(a, b) : zip_high8(a, b); };
    V512 rows[4];
    for (int y = 0; y < 4; ++y) {
      const V512 pixels = zip(given.rows[y], V512{});
      rows[y] = multiply_bytes(zip(wanted.rows[y], given.rows[y]), factors(1, -1));
      squared_errors[half] = add32(squared_errors[half], multiply_words(rows[y], rows[y]));
      squared_pixels[half] = add32(squared_pixels[half], multiply_words(pixels, pixels));
    }
    const V512 upper = multiply_words(add16(rows[0], rows[1]), _mm512_set1_epi16(1));
    const V512 lower = multiply_words(add16(rows[2], rows[3]), _mm512_set1_epi16(1));
    const V512 pairs = _mm512_mask_blend_epi16(0xAAAAAAAA, upper, _mm512_slli_epi32(lower, 16));
    squared_pairs[half] = multiply_words(pairs, pairs);
    errors[half] = add32(upper, lower);
  }
  store512(sums.squared_errors, quarter_totals(squared_errors));
  store512(sums.errors, quarter_totals(errors));
  store128(sums.squared_pixels, fold_lanes(quarter_totals(squared_pixels)));
  store128(sums.squared_pair_errors, fold_lanes(quarter_totals(squared_pairs)));
}

// Each lane is a quadrant.
void forward8_luma(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds,
                   uint64_t* masks) {
  const auto rows_of = [](const Pixel* top) {
    return _mm512_cvtepu8_epi16(join(load128(top), load128(top + 8 * kBlockStride)));
  };
  V512 r[8];
  for (int y = 0; y < 8; ++y)
    r[y] = sub16(rows_of(source + y * kBlockStride), rows_of(prediction + y * kBlockStride));
  forward_butterfly8(r);
  transpose8(r);
  forward_butterfly8(r);
  transpose_lanes(r);
  transpose_lanes(r + 4);
  for (Stride q = 0; q < 4; ++q) {
    store512(out + 64 * q, r[q]);
    store512(out + 64 * q + 32, r[q + 4]);
    masks[q] = _mm512_cmpgt_epi16_mask(abs16(r[q]), load512(thresholds)) |
               uint64_t{_mm512_cmpgt_epi16_mask(abs16(r[q + 4]), load512(thresholds + 32))} << 32;
  }
}

}  // namespace

void install_macroblocks(Kernels& table) {
  table.satd[k16x16] = satd;
  table.satd_quadrants = satd_quadrants;
  table.quadrant_sums = quadrant_sums;
  table.forward8_luma = forward8_luma;
}

}  // namespace mvrc::avx512
