#include "kernels/simd.hpp"

namespace mvrc::MVRC_LEVEL {
namespace {

template <int kWidth>
MVRC_INLINE V128 load_row(const Pixel* row) {
  return kWidth == 16 ? load128(row) : load64(row);
}

template <int kWidth>
MVRC_INLINE void store_row(Pixel* row, V128 v) {
  if constexpr (kWidth == 16) {
    store128(row, v);
  } else if constexpr (kWidth == 8) {
    store64(row, v);
  } else {
    store32(row, v);
  }
}

template <int kWidth, int kHeight>
void average(Pixel* block, const Pixel* a, const Pixel* b, Stride stride) {
  for (int y = 0; y < kHeight; ++y) {
    store_row<kWidth>(block + y * kBlockStride,
                      average8(load_row<kWidth>(a + y * stride), load_row<kWidth>(b + y * stride)));
  }
}

template <int kWidth, int kHeight>
void weigh(Pixel* block, const Pixel* a, const Pixel* b, int a_scale, int b_scale, int offset) {
  for (Stride at = 0; at < kHeight * kBlockStride; at += kBlockStride) {
    const V256 sum = add16(mul16(widen(load_row<kWidth>(a + at)), splat16(a_scale)),
                           mul16(widen(load_row<kWidth>(b + at)), splat16(b_scale)));
    store_row<kWidth>(block + at, narrow(add16(round_shift16<kWeightShift + 1>(sum), splat16(offset))));
  }
}

// Filters two areas at once, one in each half.
template <int kWidth, int kHeight>
MVRC_INLINE void bilinear_pair(Pixel* first_out, Pixel* second_out, const Pixel* first, const Pixel* second,
                               Stride stride, int dx, int dy) {
  const V256 neighbours = twice(simde_mm_setr_epi8(0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8));
  const V256 upper_taps = byte_pair((8 - dx) * (8 - dy), dx * (8 - dy));
  const V256 lower_taps = byte_pair((8 - dx) * dy, dx * dy);
  V256 upper = shuffle8(join(load128(first), load128(second)), neighbours);
  for (int y = 0; y < kHeight; ++y) {
    const Stride next = (y + 1) * stride;
    const V256 lower = shuffle8(join(load128(first + next), load128(second + next)), neighbours);
    const V256 words =
        round_shift16<6>(add16(multiply_bytes(upper, upper_taps), multiply_bytes(lower, lower_taps)));
    const V256 bytes = pack_unsigned(words, words);
    store_row<kWidth>(first_out + y * kBlockStride, low(bytes));
    store_row<kWidth>(second_out + y * kBlockStride, high(bytes));
    upper = lower;
  }
}

template <int kWidth, int kHeight>
void chroma(Pixel* block, const Pixel* cb, const Pixel* cr, Stride stride, int dx, int dy) {
  bilinear_pair<kWidth / 2, kHeight / 2>(block, block + 8, cb, cr, stride, dx, dy);
}

template <int kWidth, int kHeight>
void average_chroma(Pixel* block, const Pixel* other) {
  if constexpr (kWidth == 16) return average<16, kHeight / 2>(block, block, other, kBlockStride);
  for (Stride row = 0; row < kHeight / 2 * kBlockStride; row += kBlockStride) {
    for (Stride at = row; at < row + 16; at += 8)
      store32(block + at, average8(load32(block + at), load32(other + at)));
  }
}

void bilinear(Pixel* block, const Pixel* ref, Stride stride, int dx, int dy) {
  bilinear_pair<8, 4>(block, block + 4 * kBlockStride, ref, ref + 4 * stride, stride, dx, dy);
}

MVRC_INLINE V256 six_taps(const Pixel* at, Stride step) {
  const V256 outer = add16(widen(load128(at - 2 * step)), widen(load128(at + 3 * step)));
  const V256 middle = add16(widen(load128(at - step)), widen(load128(at + 2 * step)));
  const V256 inner = add16(widen(load128(at)), widen(load128(at + step)));
  return add16(outer, mul16(sub16(shift_left16<2>(inner), middle), splat16(5)));
}

void half_sample(Pixel* right, Pixel* below, Pixel* diagonal, const Pixel* row, Stride stride, int width,
                 int16_t* scratch) {
  for (int x = 0; x <= width; x += 16) store256(scratch + x, six_taps(row + x - 8, stride));
  for (int x = 0; x < width; x += 16) {
    const int16_t* vertical = scratch + 8 + x;
    const V256 centre = load256(vertical);
    const V256 outer = add16(load256(vertical - 2), load256(vertical + 3));
    const V256 middle = add16(load256(vertical - 1), load256(vertical + 2));
    const V256 inner = add16(centre, load256(vertical + 1));
    // (outer − 5·middle + 20·inner)/16 in 16 bits. It saturates only where the pixel clips anyway.
    const V256 quarter = add16_saturated(shift_right16<2>(sub16(outer, middle)), sub16(inner, middle));
    store128(diagonal + x, narrow(round_shift16<6>(add16(shift_right16<2>(quarter), inner))));
    store128(below + x, narrow(round_shift16<5>(centre)));
    store128(right + x, narrow(round_shift16<5>(six_taps(row + x, 1))));
  }
}

void halve(Pixel* out, const Pixel* row, Stride stride, int width) {
  for (Stride x = 0; x < width; x += 16) {
    const V256 upper = multiply_bytes(load256(row + 2 * x), byte_pair(1, 1));
    const V256 lower = multiply_bytes(load256(row + stride + 2 * x), byte_pair(1, 1));
    store128(out + x, narrow(round_shift16<2>(add16(upper, lower))));
  }
}

void accumulate(int16_t* sums, const Pixel* block, const Pixel* centre, int rows, const int* weights,
                int limit) {
  const V256 weight = join(low(splat16(weights[0])), low(splat16(weights[1])));
  for (int at = 0; at < 16 * rows; at += 16) {
    const V256 difference = sub16(widen(load128(block + at)), widen(load128(centre + at)));
    const V256 close = greater16(splat16(limit + 1), abs16(difference));
    store256(sums + at, add16(load256(sums + at), bit_and(close, mul16(difference, weight))));
  }
}

void blend(Pixel* block, const int16_t* sums, int rows, const int* scales, int limit) {
  const V256 scale = join(low(splat16(scales[0])), low(splat16(scales[1])));
  for (int at = 0; at < 16 * rows; at += 16) {
    const V256 change = clamp16(mul16_rounded(load256(sums + at), scale), splat16(limit));
    store128(block + at, narrow(add16(widen(load128(block + at)), change)));
  }
}

}  // namespace

void install_interpolate(Kernels& table) {
  MVRC_FOR_EACH_SIZE(table.average, average);
  MVRC_FOR_EACH_SIZE(table.weigh, weigh);
  MVRC_FOR_EACH_SIZE(table.chroma, chroma);
  MVRC_FOR_EACH_SIZE(table.average_chroma, average_chroma);
  table.bilinear = bilinear;
  table.half_sample = half_sample;
  table.halve = halve;
  table.accumulate = accumulate;
  table.blend = blend;
}

}  // namespace mvrc::MVRC_LEVEL
