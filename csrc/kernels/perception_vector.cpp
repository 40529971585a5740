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

template <class T>
MVRC_INLINE V256 load_apart(const T* from, Stride gap) {
  return join(load128(from), load128(from + gap));
}

// Lane k of `lanes[i]` is from[k·pitch + i], for i below 4.
MVRC_INLINE void load_across(const float* from, Stride pitch, V256* lanes) {
  for (int k = 0; k < 4; ++k) lanes[k] = load_apart(from + k * pitch, 4 * pitch);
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

template <class T>
MVRC_INLINE void prefetch(const T* soon, int count) {
  for (int x = 0; x < count; x += 64 / sizeof(T))
    simde_mm_prefetch(reinterpret_cast<const char*>(soon + x), SIMDE_MM_HINT_T0);
}

void jnd_tile(const Pixel* luma, Stride stride, const float* base, JndDomain domain, float* out,
              Stride out_stride, BlockClass* classes) {
  const auto read = [=](int y, Floats* row) {
    const V256 first = load_apart(luma + y * stride, 32), second = load_apart(luma + y * stride + 16, 32);
    const V256 even = zip_low32(first, second), odd = zip_high32(first, second);
    unpack_bytes(zip_low32(even, odd), row);
    unpack_bytes(zip_high32(even, odd), row + 4);
    // The tile before has fetched a cache line that the two share.
    prefetch(out + y * out_stride + 15, 8 * kTileBlocks);
  };
  const auto write = [=](int y, const Floats* row) {
    store_across(out + y * out_stride, 8, row);
    store_across(out + y * out_stride + 4, 8, row + 4);
  };
  const Masking masking = block_jnd(read, base, domain, write);
  int32_t codes[kTileBlocks];
  store256(codes, select(masking.edge, splat32(1), bit_and(masking.busy, splat32(2))));
  for (int k = 0; k < kTileBlocks; ++k) classes[k] = static_cast<BlockClass>(codes[k]);
}

MVRC_INLINE void filter_columns(const Pixel* const* rows, int width, ColumnParts parts) {
  const Pixel* const own_rows[] = {rows[0], rows[1], rows[2], rows[3], rows[4]};  // no store can alias these
  for (Stride x = 0; x < width; x += 16) {
    V256 r[5];
    for (int y = 0; y < 5; ++y) r[y] = widen(load128(own_rows[y] + x));
    const V256 inside = add16(add16(r[1], r[3]), r[2]), sum = add16(add16(r[0], r[4]), inside);
    const V256 peaked = add16(sum, r[2]), far_across = add16(peaked, inside);
    const V256 near_rise = sub16(r[3], r[1]), rise = add16(sub16(r[4], r[0]), near_rise);
    const V256 far_down = add16(rise, near_rise);
    store256(parts[kBoxSum] + x, sum);
    store256(parts[kFarAcross] + x, far_across);
    store256(parts[kNearAcross] + x, add16(far_across, peaked));
    store256(parts[kFarDown] + x, far_down);
    store256(parts[kNearDown] + x, add16(far_down, rise));
  }
}

// Of 16 pixels. The energies are in the order that zipping gives: 0–3 and 8–11, then 4–7 and 12–15.
struct Surroundings {
  V256 sums;
  Floats energies[2];
};

MVRC_INLINE Surroundings filter_row(ColumnParts parts, Stride x) {
  const auto at = [&](int part, int column) { return load256(parts[part] + x + column); };
  const auto three = [&](int part, int step) {
    return add16(add16(at(part, -step), at(part, 0)), at(part, step));
  };
  const V256 across =
      add16(sub16(at(kFarAcross, 2), at(kFarAcross, -2)), sub16(at(kNearAcross, 1), at(kNearAcross, -1)));
  const V256 down = add16(three(kFarDown, 2), three(kNearDown, 1));
  const auto energy = [](V256 pairs) { return to_floats(multiply_words(pairs, pairs)); };
  return {add16(three(kBoxSum, 1), add16(at(kBoxSum, -2), at(kBoxSum, 2))),
          {energy(zip_low16(across, down)), energy(zip_high16(across, down))}};
}

// As `select` does, in one instruction.
MVRC_INLINE V256 blend_bytes(V256 which, V256 yes, V256 no) {
  MVRC_WIDE(simde_mm256_blendv_epi8(no, yes, which), simde_mm_blendv_epi8(low(no), low(yes), low(which)),
            simde_mm_blendv_epi8(high(no), high(yes), high(which)));
}

MVRC_INLINE void store_limits(float* out, V256 sums, const Floats* gradients) {
  const auto from = [&](int origin) { return sub16(sums, splat16(origin)); };
  const V256 level = from(kLevelOrigin), beside_level = splat16(kBesideLevel),
             beside_rise = splat16(kBesideRise);
  const V256 rise = blend_bytes(greater16(sums, splat16(kBrightFrom - 1)), from(kBrightRoot),
                                mul16(from(kDarkRoot), splat16(kDarkFactor)));
  const V256 levels[] = {zip_low16(beside_level, level), zip_high16(beside_level, level)};
  const V256 rises[] = {zip_low16(beside_rise, rise), zip_high16(beside_rise, rise)};
  for (int i = 0; i < 2; ++i) {
    const Floats limits =
        binocular_limit(to_floats(multiply_words(levels[i], rises[i])), to_floats(levels[i]), gradients[i]);
    store128(out + 4 * i, low(limits.bits));
    store128(out + 4 * i + 8, high(limits.bits));
  }
}

// Roots are slow, so the next pixels are filtered while they are taken.
void bjnd_row(const Pixel* const* rows, int width, ColumnParts parts, float* out) {
  filter_columns(rows, width, parts);
  repeat_ends(parts, width);
  const Pixel* coming = rows[5];
  Surroundings around = filter_row(parts, 0);
  for (Stride x = 0; x < width; x += 16) {
    const Floats gradients[] = {root(around.energies[0]), root(around.energies[1])};
    const Surroundings next = filter_row(parts, x + 16);  // at the end, of the margin
    prefetch(coming + x, 16);
    prefetch(out + x + 128, 16);
    store_limits(out + x, around.sums, gradients);
    around = next;
  }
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
    prefetch(jnd + 16 * kTileBlocks, 16 * kTileBlocks);  // the next tile's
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
