// Lanes never mix in floating point: each has a block, a macroblock or a pixel of its own.
#include <cfloat>

#include "kernels/simd_float.hpp"

namespace mvrc::MVRC_LEVEL {
namespace {

#include "kernels/jnd_model.hpp"
#include "kernels/visibility.hpp"

// Transposes the 4×4 lanes of each 128-bit half.
MVRC_INLINE void transpose4(V256* r) {
  const V256 low01 = zip_low32(r[0], r[1]), high01 = zip_high32(r[0], r[1]);
  const V256 low23 = zip_low32(r[2], r[3]), high23 = zip_high32(r[2], r[3]);
  r[0] = zip_low64(low01, low23);
  r[1] = zip_high64(low01, low23);
  r[2] = zip_low64(high01, high23);
  r[3] = zip_high64(high01, high23);
}

// Lane k of `lanes[i]` is the i-th 32 bits at `from + k·pitch`, for i below 4.
template <class T>
MVRC_INLINE void load_across(const T* from, Stride pitch, V256* lanes) {
  for (int k = 0; k < 4; ++k) lanes[k] = join(load128(from + k * pitch), load128(from + (k + 4) * pitch));
  transpose4(lanes);
}

MVRC_INLINE void store_across(float* to, Stride pitch, const Floats* values) {
  V256 lanes[4] = {values[0].bits, values[1].bits, values[2].bits, values[3].bits};
  transpose4(lanes);
  for (int k = 0; k < 4; ++k) {
    store128(to + k * pitch, low(lanes[k]));
    store128(to + (k + 4) * pitch, high(lanes[k]));
  }
}

// The four bytes of each lane.
MVRC_INLINE void unpack_bytes(V256 lanes, Floats* out) {
  out[0] = to_floats(bit_and(lanes, splat32(255)));
  out[1] = to_floats(bit_and(shift_right32<8>(lanes), splat32(255)));
  out[2] = to_floats(bit_and(shift_right32<16>(lanes), splat32(255)));
  out[3] = to_floats(shift_right32<24>(lanes));
}

MVRC_INLINE void prefetch(const float* soon, int count) {
  for (int x = 0; x < count; x += 16)
    simde_mm_prefetch(reinterpret_cast<const char*>(soon + x), SIMDE_MM_HINT_T0);
}

void jnd_tile(const Pixel* luma, Stride stride, const float* base, JndDomain domain, float* out,
              Stride out_stride, BlockClass* classes) {
  Floats block[64], result[64];
  for (int y = 0; y < 8; ++y, luma += stride) {
    const V256 first = join(load128(luma), load128(luma + 32)),
               second = join(load128(luma + 16), load128(luma + 48));
    const V256 even = zip_low32(first, second), odd = zip_high32(first, second);
    unpack_bytes(zip_low32(even, odd), block + 8 * y);
    unpack_bytes(zip_high32(even, odd), block + 8 * y + 4);
    prefetch(out + y * out_stride, 8 * kTileBlocks);
  }
  const Masking masking = block_jnd(block, base, domain, result);
  for (int i = 0; i < 64; i += 4) store_across(out + i / 8 * out_stride + i % 8, 8, result + i);
  int32_t codes[kTileBlocks];
  store256(codes, select(masking.edge, splat32(1), bit_and(masking.busy, splat32(2))));
  for (int k = 0; k < kTileBlocks; ++k) classes[k] = static_cast<BlockClass>(codes[k]);
}

MVRC_INLINE Floats words_to_floats(const int16_t* words) {
  const V128 v = load128(words);
  MVRC_WIDE(to_floats(simde_mm256_cvtepi16_epi32(v)),
            to_floats(join(simde_mm_cvtepi16_epi32(v), simde_mm_cvtepi16_epi32(zip_high64(v, v)))));
}

void bjnd_span(const Pixel* const* rows, int count, float* out) {
  // Each column's part in the sum and in both Sobel responses, where it is two or one from the centre.
  enum : uint8_t { kSum, kFarAcross, kNearAcross, kFarDown, kNearDown, kParts };
  alignas(32) int16_t columns[kParts][kBjndSpan + 16];
  prefetch(out, count);
  for (int x = 0; x < count + 4; x += 16) {
    V256 r[5];
    for (int y = 0; y < 5; ++y) r[y] = widen(load128(rows[y] + x));
    const V256 inside = add16(add16(r[1], r[3]), r[2]), sum = add16(add16(r[0], r[4]), inside);
    const V256 far_across = add16(add16(sum, inside), r[2]);
    const V256 near_rise = sub16(r[3], r[1]), rise = add16(sub16(r[4], r[0]), near_rise);
    const V256 far_down = add16(rise, near_rise);
    store256(columns[kSum] + x, sum);
    store256(columns[kFarAcross] + x, far_across);
    store256(columns[kNearAcross] + x, add16(add16(far_across, sum), r[2]));
    store256(columns[kFarDown] + x, far_down);
    store256(columns[kNearDown] + x, add16(far_down, rise));
  }
  alignas(32) int16_t sums[kBjndSpan], across[kBjndSpan], down[kBjndSpan];
  for (int x = 0; x < count; x += 16) {
    const auto at = [&](int part, int column) { return load256(columns[part] + x + column); };
    const auto three = [&](int part, int step) {
      return add16(add16(at(part, 2 - step), at(part, 2)), at(part, 2 + step));
    };
    store256(sums + x, add16(three(kSum, 1), add16(at(kSum, 0), at(kSum, 4))));
    store256(across + x, add16(sub16(at(kFarAcross, 4), at(kFarAcross, 0)),
                               sub16(at(kNearAcross, 3), at(kNearAcross, 1))));
    store256(down + x, add16(three(kFarDown, 2), three(kNearDown, 1)));
  }
  for (int x = 0; x < count; x += 8) {
    const Floats limit =
        binocular_limit(words_to_floats(sums + x), words_to_floats(across + x), words_to_floats(down + x));
    store256(out + x, limit.bits);
  }
}

// A long chain of dependent steps is cut into two loops, whose turns can overlap.
void bjnd_noise(const float* noise, int count, float* limits) {
  Floats margins[kBjndSpan / 8];
  for (int x = 0; x < count; x += 8) margins[x / 8] = noise_margin(load256(noise + x), load256(limits + x));
  for (int x = 0; x < count; x += 8)
    store256(limits + x, lowered_limit(margins[x / 8], load256(limits + x)).bits);
}

void error_sums(const ErrorTile& tile, float* absolute, float* squared) {
  V256 sums[4], squares[4];  // macroblock k in the low half, and k + 4 in the high one
  for (int k = 0; k < 4; ++k) {
    const Pixel *first = tile.first + 16 * k, *second = tile.second + 16 * k;
    sums[k] = squares[k] = zero256();
    for (int y = 0; y < 16; ++y, first += tile.first_stride, second += tile.second_stride) {
      const V256 a = join(load128(first), load128(first + 64)),
                 b = join(load128(second), load128(second + 64));
      const V256 left = multiply_bytes(zip_low8(a, b), byte_pair(1, -1));
      const V256 right = multiply_bytes(zip_high8(a, b), byte_pair(1, -1));
      sums[k] = add32(sums[k], sad8(a, b));
      squares[k] = add32(squares[k], add32(multiply_words(left, left), multiply_words(right, right)));
    }
  }
  const auto totals = [](const V256* v) {
    return to_floats(add_pairs32(add_pairs32(v[0], v[1]), add_pairs32(v[2], v[3])));
  };
  store256(absolute, totals(sums).bits);
  store256(squared, totals(squares).bits);
}

void visible_sums(const ErrorTile& tile, const float* jnd, Stride jnd_stride, float* absolute,
                  float* squared) {
  VisibleError visible;
  Floats rectangles[16];
  for (Floats& rectangle : rectangles) rectangle = 0.0F;
  for (int y = 0; y < 16; ++y, jnd += jnd_stride) {
    V256 first[4], second[4];
    load_across(tile.first + y * tile.first_stride, 16, first);
    load_across(tile.second + y * tile.second_stride, 16, second);
    prefetch(jnd + 16 * kTileBlocks, 16 * kTileBlocks);  // the next tile's
    for (int quarter = 0; quarter < 4; ++quarter) {
      Floats errors[4];
      V256 limits[4];
      unpack_bytes(sub8(max8(first[quarter], second[quarter]), min8(first[quarter], second[quarter])),
                   errors);
      load_across(jnd + 4 * quarter, 16, limits);
      for (int i = 0; i < 4; ++i) visible.add(4 * quarter + i, y, errors[i], limits[i], rectangles);
    }
  }
  store256(absolute, visible.checked_sum(rectangles).bits);
  store256(squared, visible.square.bits);
}

// One disparity in each lane.
void match_row(const MatchRow& shared) {
  constexpr Stride kGroups = kMatchChunk / 8;
  const MatchRow row = shared;
  V256 costs[kGroups];
  for (Stride g = 0; g < kGroups; ++g) costs[g] = load256(row.ranks + 8 * g);
  for (Stride x = 0; x < row.width + row.window - 1; ++x) {
    int32_t* entering = row.columns + x * kMatchChunk;
    const V256 difference = splat32(row.difference[x]), sum = splat32(row.sum[x]);
    for (Stride g = 0; g < kGroups; ++g) {
      // Both factors fit a lane's low word, and the second one's high word is 0.
      const V256 change = multiply_words(sub16(difference, load256(row.other_difference + x + 8 * g)),
                                         sub16(sum, load256(row.other_sum + x + 8 * g)));
      const V256 column = add32(load256(entering + 8 * g), change);
      store256(entering + 8 * g, column);
      costs[g] = add32(costs[g], column);
    }
    const Stride pixel = x - (row.window - 1);
    if (pixel < 0) continue;
    V256 least = costs[0];
    for (Stride g = 0; g < kGroups; ++g) {
      least = min32(least, costs[g]);
      costs[g] = sub32(costs[g], load256(row.columns + pixel * kMatchChunk + 8 * g));
    }
    const V128 four = min32(low(least), high(least)), two = min32(four, zip_high64(four, four));
    store32(row.best + pixel, min32(two, simde_mm_shuffle_epi32(two, 1)));
  }
}

}  // namespace

void install_perception(Kernels& table) {
  table.jnd_tile = jnd_tile;
  table.bjnd_span = bjnd_span;
  table.bjnd_noise = bjnd_noise;
  table.error_sums = error_sums;
  table.visible_sums = visible_sums;
  table.match_row = match_row;
}

}  // namespace mvrc::MVRC_LEVEL
