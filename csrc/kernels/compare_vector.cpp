#include "kernels/simd.hpp"

namespace mvrc::MVRC_LEVEL {
namespace {

// 32 pixels from the top of a block.
template <int kWidth>
MVRC_INLINE V256 load_rows(const Pixel* pixels, Stride stride) {
  if constexpr (kWidth == 16) return join(load128(pixels), load128(pixels + stride));
  return join(load_halves(pixels, pixels + stride), load_halves(pixels + 2 * stride, pixels + 3 * stride));
}

template <int kWidth>
MVRC_INLINE V256 load_block_rows(const Pixel* block) {
  if constexpr (kWidth == 16) return load256(block);
  return load_rows<kWidth>(block, kBlockStride);
}

template <int kWidth, int kHeight>
int sad(const Pixel* block, const Pixel* ref, Stride stride) {
  V256 total = zero256();
  for (int y = 0; y < kHeight; y += 32 / kWidth) {
    total = add32(total, sad8(load_block_rows<kWidth>(block + y * kBlockStride),
                              load_rows<kWidth>(ref + y * stride, stride)));
  }
  return sum32(fold32(total));
}

template <int kWidth, int kHeight>
void sad_x4(const Pixel* block, const Pixel* const* refs, Stride stride, int* costs) {
  V256 totals[4] = {zero256(), zero256(), zero256(), zero256()};
  for (int y = 0; y < kHeight; y += 32 / kWidth) {
    const V256 rows = load_block_rows<kWidth>(block + y * kBlockStride);
    for (int i = 0; i < 4; ++i) {
      totals[i] = add32(totals[i], sad8(rows, load_rows<kWidth>(refs[i] + y * stride, stride)));
    }
  }
  const V256 first = add32(zip_low32(totals[0], totals[1]), zip_high32(totals[0], totals[1]));
  const V256 second = add32(zip_low32(totals[2], totals[3]), zip_high32(totals[2], totals[3]));
  store128(costs, fold32(zip_low64(first, second)));
}

template <int kWidth, int kHeight>
int sad_of_average(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride) {
  V256 total = zero256();
  for (int y = 0; y < kHeight; y += 32 / kWidth) {
    const V256 average =
        average8(load_rows<kWidth>(a + y * stride, stride), load_rows<kWidth>(b + y * stride, stride));
    total = add32(total, sad8(load_block_rows<kWidth>(block + y * kBlockStride), average));
  }
  return sum32(fold32(total));
}

[[maybe_unused]] void sad_run(const Pixel* block, const Pixel* ref, Stride stride, uint16_t* costs) {
  V128 total = simde_mm_setzero_si128();
  for (int y = 0; y < 8; ++y) {
    const V128 row = load64(block + y * kBlockStride);
    const V128 window = load128(ref + y * stride);
    total = add16(total, add16(simde_mm_mpsadbw_epu8(window, row, 0), simde_mm_mpsadbw_epu8(window, row, 5)));
  }
  store128(costs, total);
}

// 16×4 pixels.
MVRC_INLINE V256 satd_wide(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride) {
  V256 rows[4];
  for (int y = 0; y < 4; ++y) {
    const V256 prediction = average8(twice(load128(a + y * stride)), twice(load128(b + y * stride)));
    rows[y] = sub16(sums_and_differences(twice(load128(block + y * kBlockStride))),
                    sums_and_differences(prediction));
  }
  return hadamard_magnitudes(rows);
}

// 8×8 pixels.
MVRC_INLINE V256 satd_narrow(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride) {
  const V256 signs = zip_low64(byte_pair(1, 1), byte_pair(1, -1));
  V256 rows[4];
  for (int y = 0; y < 4; ++y) {
    const V256 source = load64_doubled(block + y * kBlockStride, block + (y + 4) * kBlockStride);
    const V256 prediction = average8(load64_doubled(a + y * stride, a + (y + 4) * stride),
                                     load64_doubled(b + y * stride, b + (y + 4) * stride));
    rows[y] = sub16(multiply_bytes(source, signs), multiply_bytes(prediction, signs));
  }
  return hadamard_magnitudes(rows);
}

template <int kWidth, int kHeight>
MVRC_INLINE V128 satd_columns(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride) {
  V256 total = zero256();
  for (int y = 0; y < kHeight; y += 64 / kWidth) {
    if constexpr (kWidth == 16) {
      total = add16(total, satd_wide(block + y * kBlockStride, a + y * stride, b + y * stride, stride));
    } else {
      total = add16(total, satd_narrow(block + y * kBlockStride, a + y * stride, b + y * stride, stride));
    }
  }
  return fold32(low_words(total));
}

template <int kWidth, int kHeight>
int satd(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride) {
  return sum32(satd_columns<kWidth, kHeight>(block, a, b, stride));
}

void satd_quadrants(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride, int* costs) {
  const V128 top = satd_columns<16, 8>(block, a, b, stride);
  const V128 bottom = satd_columns<16, 8>(block + 8 * kBlockStride, a + 8 * stride, b + 8 * stride, stride);
  store128(costs, add_pairs32(top, bottom));
}

int ssd(const Pixel* a, Stride a_stride, const Pixel* b, Stride b_stride, int rows) {
  V256 total = zero256();
  for (int y = 0; y < rows; y += 2) {
    const V256 first = load_rows<16>(a + y * a_stride, a_stride);
    const V256 second = load_rows<16>(b + y * b_stride, b_stride);
    const V256 left = multiply_bytes(zip_low8(first, second), byte_pair(1, -1));
    const V256 right = multiply_bytes(zip_high8(first, second), byte_pair(1, -1));
    total = add32(total, add32(multiply_words(left, left), multiply_words(right, right)));
  }
  return sum32(fold32(total));
}

void quarter_sums(const Pixel* source, const Pixel* block, QuarterSums& sums) {
  V256 errors[4];
  V256 squared_errors = zero256();
  V256 squared_pixels = zero256();
  for (Stride y = 0; y < 4; ++y) {
    const Stride top = y * kBlockStride;
    const Stride bottom = top + 4 * kBlockStride;
    const V256 pixels = widen(load_halves(block + top, block + bottom));
    errors[y] = sub16(widen(load_halves(source + top, source + bottom)), pixels);
    squared_errors = add32(squared_errors, multiply_words(errors[y], errors[y]));
    squared_pixels = add32(squared_pixels, multiply_words(pixels, pixels));
  }
  const V256 upper = multiply_words(add16(errors[0], errors[1]), splat16(1));
  const V256 lower = multiply_words(add16(errors[2], errors[3]), splat16(1));
  const V256 pairs = zip_low16(pack_signed32(upper, upper), pack_signed32(lower, lower));
  const V256 squares = add_pairs32(squared_errors, squared_pixels);
  const V256 of_pairs = add_pairs32(multiply_words(pairs, pairs), add32(upper, lower));
  store128(sums.squared_errors, zip_low64(low(squares), high(squares)));
  store128(sums.squared_pixels, zip_high64(low(squares), high(squares)));
  store128(sums.squared_pair_errors, zip_low64(low(of_pairs), high(of_pairs)));
  store128(sums.errors, zip_high64(low(of_pairs), high(of_pairs)));
}

// From sums over pairs of columns in an upper and a lower strip: each quadrant's left and right quarter.
MVRC_INLINE void store_quarters(int (*quarters)[4], V256 upper, V256 lower) {
  const V256 blocks = add_pairs32(upper, lower);
  const V128 above = zip_low32(low(blocks), high(blocks));
  const V128 below = zip_high32(low(blocks), high(blocks));
  store128(quarters[0], zip_low64(above, below));
  store128(quarters[1], zip_high64(above, below));
}

void quadrant_sums(const Pixel* source, const Pixel* block, QuadrantSums& sums) {
  V256 squared_errors[4];
  V256 errors[4];
  V256 squared_pixels[2] = {zero256(), zero256()};
  V256 squared_pairs[2] = {zero256(), zero256()};
  for (Stride strip = 0; strip < 4; ++strip) {
    V256 rows[4];
    squared_errors[strip] = zero256();
    for (Stride y = 0; y < 4; ++y) {
      const Stride at = (4 * strip + y) * kBlockStride;
      const V256 pixels = widen(load128(block + at));
      rows[y] = sub16(widen(load128(source + at)), pixels);
      squared_errors[strip] = add32(squared_errors[strip], multiply_words(rows[y], rows[y]));
      squared_pixels[strip / 2] = add32(squared_pixels[strip / 2], multiply_words(pixels, pixels));
    }
    const V256 upper = multiply_words(add16(rows[0], rows[1]), splat16(1));
    const V256 lower = multiply_words(add16(rows[2], rows[3]), splat16(1));
    const V256 pairs = pack_signed32(upper, lower);
    squared_pairs[strip / 2] = add32(squared_pairs[strip / 2], multiply_words(pairs, pairs));
    errors[strip] = add32(upper, lower);
  }
  for (Stride strip = 0; strip < 2; ++strip) {
    store_quarters(sums.squared_errors + 2 * strip, squared_errors[strip], squared_errors[strip + 2]);
    store_quarters(sums.errors + 2 * strip, errors[strip], errors[strip + 2]);
  }
  const V256 totals = add_pairs32(add_pairs32(squared_pixels[0], squared_pixels[1]),
                                  add_pairs32(squared_pairs[0], squared_pairs[1]));
  store128(sums.squared_pixels, zip_low32(low(totals), high(totals)));
  store128(sums.squared_pair_errors, zip_high32(low(totals), high(totals)));
}

void moments(const Pixel* pixels, Stride stride, int width, int* sums, int* squares) {
  for (int x = 0; x < width; x += 16) {
    V256 sum = zero256();
    V256 square = zero256();
    for (int y = 0; y < 4; ++y) {
      const V256 row = widen(load128(pixels + y * stride + x));
      sum = add16(sum, row);
      square = add32(square, multiply_words(row, row));
    }
    const V256 both = add_pairs32(multiply_words(sum, splat16(1)), square);
    store128(sums + x / 4, zip_low64(low(both), high(both)));
    store128(squares + x / 4, zip_high64(low(both), high(both)));
  }
}

}  // namespace

void install_compare(Kernels& table) {
  MVRC_FOR_EACH_SIZE(table.sad, sad);
  MVRC_FOR_EACH_SIZE(table.sad_x4, sad_x4);
  MVRC_FOR_EACH_SIZE(table.satd, satd);
  MVRC_FOR_EACH_SIZE(table.sad_of_average, sad_of_average);
#ifdef MVRC_X86  // NEON has nothing like mpsadbw
  table.sad_run = sad_run;
#endif
  table.satd_quadrants = satd_quadrants;
  table.ssd = ssd;
  table.quarter_sums = quarter_sums;
  table.quadrant_sums = quadrant_sums;
  table.moments = moments;
}

}  // namespace mvrc::MVRC_LEVEL
