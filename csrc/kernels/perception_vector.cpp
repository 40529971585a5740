// Lanes never mix in floating point: each has a block, a macroblock or a pixel of its own.
#include <cfloat>

#include "kernels/simd_float.hpp"

namespace mvrc::MVRC_LEVEL {
namespace {

using Vector = V256;

MVRC_INLINE Vector load_vector(const void* from) { return load256(from); }
MVRC_INLINE void store_vector(void* to, Vector v) { store256(to, v); }
MVRC_INLINE Vector load_widened(const Pixel* from) { return widen(load128(from)); }
MVRC_INLINE Vector all16(int value) { return splat16(value); }
MVRC_INLINE Vector all32(int value) { return splat32(value); }

template <class T>
MVRC_INLINE Vector load_apart(const T* from, Stride gap) {
  return join(load128(from), load128(from + gap));
}

MVRC_INLINE void store_apart(float* to, Stride gap, Vector v) {
  store128(to, low(v));
  store128(to + gap, high(v));
}

// Four floats from each part of the two in turn.
MVRC_INLINE void store_in_turn(float* to, Vector first, Vector second) {
  store_apart(to, 8, first);
  store_apart(to + 4, 8, second);
}

MVRC_INLINE Vector where_greater16(Vector a, Vector b, Vector yes, Vector no) {
  const V256 which = greater16(a, b);
  MVRC_WIDE(simde_mm256_blendv_epi8(no, yes, which), simde_mm_blendv_epi8(low(no), low(yes), low(which)),
            simde_mm_blendv_epi8(high(no), high(yes), high(which)));
}

#include "kernels/threshold_lanes.hpp"

// Lane k of `lanes[i]` is from[k·pitch + i], for i below 4.
MVRC_INLINE void load_across(const float* from, Stride pitch, V256* lanes) {
  for (int k = 0; k < 4; ++k) lanes[k] = load_apart(from + k * pitch, 4 * pitch);
  transpose4(lanes);
}

// A long chain of dependent steps is cut into two loops, whose turns can overlap.
void bjnd_noise(const float* noise, int count, float* limits) {
  Floats margins[kNoiseSpan / 8];
  for (int x = 0; x < count; x += 8) margins[x / 8] = noise_margin(load256(noise + x), load256(limits + x));
  for (int x = 0; x < count; x += 8)
    store256(limits + x, lowered_limit(margins[x / 8], load256(limits + x)).bits);
}

// `measure` spreads the error of 16 pixels over the four lanes of each half.
template <class Measure>
MVRC_INLINE void error_sums(const ErrorTile& tile, float* sums, Measure measure) {
  V256 pairs[4] = {zero256(), zero256(), zero256(), zero256()};  // of macroblocks
  const Pixel *first = tile.first, *second = tile.second;
  for (int y = 0; y < 16; ++y, first += tile.first_stride, second += tile.second_stride) {
    for (int k = 0; k < 4; ++k)
      pairs[k] = add32(pairs[k], measure(load256(first + 32 * k), load256(second + 32 * k)));
  }
  const V256 totals = add_pairs32(add_pairs32(pairs[0], pairs[1]), add_pairs32(pairs[2], pairs[3]));
  const V128 even = low(totals), odd = high(totals);
  store256(sums, to_floats(join(zip_low32(even, odd), zip_high32(even, odd))).bits);
}

void absolute_sums(const ErrorTile& tile, float* sums) {
  error_sums(tile, sums, [](V256 a, V256 b) { return sad8(a, b); });
}

void squared_sums(const ErrorTile& tile, float* sums) {
  error_sums(tile, sums, [](V256 a, V256 b) {
    const V256 left = multiply_bytes(zip_low8(a, b), byte_pair(1, -1));
    const V256 right = multiply_bytes(zip_high8(a, b), byte_pair(1, -1));
    return add32(multiply_words(left, left), multiply_words(right, right));
  });
}

template <ErrorNorm kNorm>
void visible_sums(const ErrorTile& tile, const float* jnd, Stride jnd_stride, float* sums) {
  VisibleError<kNorm> visible;
  Floats rectangles[16];
  for (Floats& rectangle : rectangles) rectangle = 0.0F;
  for (int y = 0; y < 16; ++y, jnd += jnd_stride) {
    const Pixel *first = tile.first + y * tile.first_stride, *second = tile.second + y * tile.second_stride;
    V256 distances[4];
    for (int k = 0; k < 4; ++k) {
      const V256 a = load_apart(first + 16 * k, 64), b = load_apart(second + 16 * k, 64);
      distances[k] = sub8(max8(a, b), min8(a, b));
    }
    transpose4(distances);
    prefetch_span(jnd + 16 * kTileBlocks, 16 * kTileBlocks);  // the next tile's
    for (int quarter = 0; quarter < 4; ++quarter) {
      Floats errors[4];
      V256 limits[4];
      unpack_bytes(distances[quarter], errors);
      load_across(jnd + 4 * quarter, 16, limits);
      for (int i = 0; i < 4; ++i) visible.add(4 * quarter + i, y, errors[i], limits[i], rectangles);
    }
  }
  store256(sums, visible.checked_sum(rectangles).bits);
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
  table.bjnd_row = bjnd_row;
  table.bjnd_noise = bjnd_noise;
  table.error_sums[kAbsoluteError] = absolute_sums;
  table.error_sums[kSquaredError] = squared_sums;
  table.visible_sums[kAbsoluteError] = visible_sums<kAbsoluteError>;
  table.visible_sums[kSquaredError] = visible_sums<kSquaredError>;
  table.match_row = match_row;
}

}  // namespace mvrc::MVRC_LEVEL
