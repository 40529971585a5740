// The JND and BJND kernels, for a Vector of any number of 128-bit parts. Include it inside the namespace that
// has Vector, its loads and stores, and Floats.
#pragma once

MVRC_INLINE Floats magnitude(Floats a) { return bit_and(a.bits, all32(INT32_MAX)); }
MVRC_INLINE Floats with_sign_of(Floats positive, Floats sign) {
  return bit_or(positive.bits, bit_and(sign.bits, all32(INT32_MIN)));
}
// The m of x = m·2^e, with 1 ≤ m < 2.
MVRC_INLINE Floats mantissa_of(Floats x) {
  return bit_or(bit_and(x.bits, all32(0x7FFFFF)), Floats(1.0F).bits);
}

#include "kernels/jnd_model.hpp"
#include "kernels/visibility.hpp"

constexpr int kFloatLanes = sizeof(Vector) / sizeof(float), kWordLanes = 2 * kFloatLanes;

// Transposes the 4×4 lanes of each 128-bit part.
MVRC_INLINE void transpose4(Vector* r) {
  const Vector low01 = zip_low32(r[0], r[1]), high01 = zip_high32(r[0], r[1]);
  const Vector low23 = zip_low32(r[2], r[3]), high23 = zip_high32(r[2], r[3]);
  r[0] = zip_low64(low01, low23);
  r[1] = zip_high64(low01, low23);
  r[2] = zip_low64(high01, high23);
  r[3] = zip_high64(high01, high23);
}

// The four bytes of each lane.
MVRC_INLINE void unpack_bytes(Vector lanes, Floats* out) {
  out[0] = to_floats(bit_and(lanes, all32(255)));
  out[1] = to_floats(bit_and(shift_right32<8>(lanes), all32(255)));
  out[2] = to_floats(bit_and(shift_right32<16>(lanes), all32(255)));
  out[3] = to_floats(shift_right32<24>(lanes));
}

template <class T>
MVRC_INLINE void prefetch_span(const T* soon, int count) {
  for (int x = 0; x < count; x += 64 / sizeof(T))
    simde_mm_prefetch(reinterpret_cast<const char*>(soon + x), SIMDE_MM_HINT_T0);
}

// One block in each lane.
MVRC_INLINE void jnd_blocks(const Pixel* luma, Stride stride, const float* base, JndDomain domain, float* out,
                            Stride out_stride, BlockClass* classes) {
  const auto read = [=](int y, Floats* row) {
    const Vector first = load_apart(luma + y * stride, 32), second = load_apart(luma + y * stride + 16, 32);
    const Vector even = zip_low32(first, second), odd = zip_high32(first, second);
    unpack_bytes(zip_low32(even, odd), row);
    unpack_bytes(zip_high32(even, odd), row + 4);
    // The blocks before have fetched a cache line that they share with these.
    prefetch_span(out + y * out_stride + 15, 8 * kFloatLanes);
  };
  const auto write = [=](int y, const Floats* row) {
    Vector columns[8];
    for (int x = 0; x < 8; ++x) columns[x] = row[x].bits;
    transpose4(columns);
    transpose4(columns + 4);
    for (int k = 0; k < 4; ++k) {
      store_apart(out + y * out_stride + 8 * k, 32, columns[k]);
      store_apart(out + y * out_stride + 8 * k + 4, 32, columns[k + 4]);
    }
  };
  const Masking masking = block_jnd(read, base, domain, write);
  int32_t codes[kFloatLanes];
  const auto code = [](BlockClass kind) { return all32(static_cast<int>(kind)); };
  const Floats unless_edge = select(masking.busy, code(BlockClass::kTexture), code(BlockClass::kPlain));
  store_vector(codes, select(masking.edge, code(BlockClass::kEdge), unless_edge).bits);
  for (int k = 0; k < kFloatLanes; ++k) classes[k] = static_cast<BlockClass>(codes[k]);
}

inline void jnd_tile(const Pixel* luma, Stride stride, const float* base, JndDomain domain, float* out,
                     Stride out_stride, BlockClass* classes) {
  for (Stride k = 0; k < kJndTileBlocks; k += kFloatLanes)
    jnd_blocks(luma + 8 * k, stride, base, domain, out + 8 * k, out_stride, classes + k);
}

MVRC_INLINE void filter_columns(const Pixel* const* rows, int width, ColumnParts parts) {
  const Pixel* const own_rows[] = {rows[0], rows[1], rows[2], rows[3], rows[4]};  // no store can alias these
  for (Stride x = 0; x < width; x += kWordLanes) {
    Vector r[5];
    for (int y = 0; y < 5; ++y) r[y] = load_widened(own_rows[y] + x);
    const Vector inside = add16(add16(r[1], r[3]), r[2]), sum = add16(add16(r[0], r[4]), inside);
    const Vector peaked = add16(sum, r[2]), far_across = add16(peaked, inside);
    const Vector near_rise = sub16(r[3], r[1]), rise = add16(sub16(r[4], r[0]), near_rise);
    const Vector far_down = add16(rise, near_rise);
    store_vector(parts[kBoxSum] + x, sum);
    store_vector(parts[kFarAcross] + x, far_across);
    store_vector(parts[kNearAcross] + x, add16(far_across, peaked));
    store_vector(parts[kFarDown] + x, far_down);
    store_vector(parts[kNearDown] + x, add16(far_down, rise));
  }
}

// The energies are in the order that zipping gives: the first four pixels of each eight, then the others.
struct Surroundings {
  Vector sums;
  Floats energies[2];
};

MVRC_INLINE Surroundings filter_row(ColumnParts parts, Stride x) {
  const auto at = [&](int part, int column) { return load_vector(parts[part] + x + column); };
  const auto three = [&](int part, int step) {
    return add16(add16(at(part, -step), at(part, 0)), at(part, step));
  };
  const Vector across =
      add16(sub16(at(kFarAcross, 2), at(kFarAcross, -2)), sub16(at(kNearAcross, 1), at(kNearAcross, -1)));
  const Vector down = add16(three(kFarDown, 2), three(kNearDown, 1));
  const auto energy = [](Vector pairs) { return to_floats(multiply_words(pairs, pairs)); };
  return {add16(three(kBoxSum, 1), add16(at(kBoxSum, -2), at(kBoxSum, 2))),
          {energy(zip_low16(across, down)), energy(zip_high16(across, down))}};
}

MVRC_INLINE void store_limits(float* out, Vector sums, const Floats* gradients) {
  const auto from = [&](int origin) { return sub16(sums, all16(origin)); };
  const Vector level = from(kLevelOrigin), beside_level = all16(kBesideLevel),
               beside_rise = all16(kBesideRise);
  const Vector rise = where_greater16(sums, all16(kBrightFrom - 1), from(kBrightRoot),
                                      mul16(from(kDarkRoot), all16(kDarkFactor)));
  const auto limits = [](Vector levels, Vector rises, Floats gradient) {
    return binocular_limit(to_floats(multiply_words(levels, rises)), to_floats(levels), gradient).bits;
  };
  store_in_turn(out, limits(zip_low16(beside_level, level), zip_low16(beside_rise, rise), gradients[0]),
                limits(zip_high16(beside_level, level), zip_high16(beside_rise, rise), gradients[1]));
}

// Roots are slow, so the next pixels are filtered while they are taken.
inline void bjnd_row(const Pixel* const* rows, int width, ColumnParts parts, float* out) {
  filter_columns(rows, width, parts);
  repeat_ends(parts, width);
  const Pixel* coming = rows[5];
  Surroundings around = filter_row(parts, 0);
  for (Stride x = 0; x < width; x += kWordLanes) {
    const Floats gradients[] = {root(around.energies[0]), root(around.energies[1])};
    const Surroundings next = filter_row(parts, x + kWordLanes);  // at the end, of the margin
    prefetch_span(coming + x, kWordLanes);
    prefetch_span(out + x + 8 * kWordLanes, kWordLanes);
    store_limits(out + x, around.sums, gradients);
    around = next;
  }
}
