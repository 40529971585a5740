#include "kernels/simd.hpp"

namespace mvrc::MVRC_LEVEL {
namespace {

#include "kernels/butterflies.hpp"

// Transposes each 4×4 group of words.
template <class V>
MVRC_INLINE void transpose4(V* r) {
  const V a0 = zip_low16(r[0], r[1]);
  const V a1 = zip_low16(r[2], r[3]);
  const V b0 = zip_high16(r[0], r[1]);
  const V b1 = zip_high16(r[2], r[3]);
  const V left[2] = {zip_low32(a0, a1), zip_high32(a0, a1)};
  const V right[2] = {zip_low32(b0, b1), zip_high32(b0, b1)};
  for (int i = 0; i < 2; ++i) {
    r[2 * i] = zip_low64(left[i], right[i]);
    r[2 * i + 1] = zip_high64(left[i], right[i]);
  }
}

template <class V>
MVRC_INLINE void forward_2d4(V* r) {
  forward_butterfly4(r);
  transpose4(r);
  forward_butterfly4(r);
}

template <class V>
MVRC_INLINE void forward_2d8(V* r) {
  forward_butterfly8(r);
  transpose8(r);
  forward_butterfly8(r);
}

template <class V>
MVRC_INLINE void inverse_2d4(V* r) {
  inverse_butterfly4(r);
  transpose4(r);
  inverse_butterfly4(r);
}

template <class V>
MVRC_INLINE void inverse_2d8(V* r) {
  inverse_butterfly8(r);
  transpose8(r);
  inverse_butterfly8(r);
}

// A byte for each of 16 coefficients: set where it exceeds its threshold.
MVRC_INLINE V128 exceeding(V128 a, V128 b, const int16_t* thresholds) {
  return pack_signed(greater16(abs16(a), load128(thresholds)), greater16(abs16(b), load128(thresholds + 8)));
}
MVRC_INLINE V256 exceeding(V256 a, V256 b, const int16_t* thresholds) {
  return pack_signed(greater16(abs16(a), twice(load128(thresholds))),
                     greater16(abs16(b), twice(load128(thresholds + 8))));
}

MVRC_INLINE V256 residual_row(const Pixel* source, const Pixel* prediction, int y) {
  return sub16(widen(load128(source + y * kBlockStride)), widen(load128(prediction + y * kBlockStride)));
}

MVRC_INLINE V128 add_residual(V128 pixels, V128 residual) {
  const V128 sum = add16(widen_low(pixels), mul16_rounded(residual, simde_mm_set1_epi16(512)));
  return pack_unsigned(sum, sum);
}

MVRC_INLINE void add_residual_row(Pixel* pixels, V256 residual) {
  store128(pixels, narrow(add16(widen(load128(pixels)), round_shift16<6>(residual))));
}

uint32_t forward4(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds) {
  V128 r[4];
  for (int y = 0; y < 4; ++y) {
    r[y] =
        sub16(widen_low(load32(source + y * kBlockStride)), widen_low(load32(prediction + y * kBlockStride)));
  }
  forward_2d4(r);
  const V128 first = zip_low64(r[0], r[1]);
  const V128 second = zip_low64(r[2], r[3]);
  store128(out, first);
  store128(out + 8, second);
  return sign_bits(exceeding(first, second, thresholds));
}

uint64_t forward4_row(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds) {
  V256 r[4];
  for (int y = 0; y < 4; ++y) r[y] = residual_row(source, prediction, y);
  forward_2d4(r);
  uint64_t mask = 0;
  for (Stride i = 0; i < 2; ++i) {  // blocks i and i + 2
    const V256 first = i == 0 ? zip_low64(r[0], r[1]) : zip_high64(r[0], r[1]);
    const V256 second = i == 0 ? zip_low64(r[2], r[3]) : zip_high64(r[2], r[3]);
    store256(out + 16 * i, join(low(first), low(second)));
    store256(out + 16 * i + 32, join(high(first), high(second)));
    const V256 flags = exceeding(first, second, thresholds);
    mask |= (sign_bits(low(flags)) | uint64_t{sign_bits(high(flags))} << 32) << (16 * i);
  }
  return mask;
}

uint64_t forward8(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds) {
  V128 r[8];
  for (int y = 0; y < 8; ++y) {
    r[y] =
        sub16(widen_low(load64(source + y * kBlockStride)), widen_low(load64(prediction + y * kBlockStride)));
  }
  forward_2d8(r);
  uint64_t mask = 0;
  for (Stride u = 0; u < 8; u += 2) {
    store128(out + 8 * u, r[u]);
    store128(out + 8 * u + 8, r[u + 1]);
    mask |= uint64_t{sign_bits(exceeding(r[u], r[u + 1], thresholds + 8 * u))} << (8 * u);
  }
  return mask;
}

MVRC_INLINE void forward8_row(int16_t* out, const Pixel* source, const Pixel* prediction,
                              const int16_t* thresholds, uint64_t* masks) {
  V256 r[8];
  for (int y = 0; y < 8; ++y) r[y] = residual_row(source, prediction, y);
  forward_2d8(r);
  uint64_t left = 0;
  uint64_t right = 0;
  for (Stride u = 0; u < 8; u += 2) {
    store256(out + 8 * u, join(low(r[u]), low(r[u + 1])));
    store256(out + 8 * u + 64, join(high(r[u]), high(r[u + 1])));
    const V256 flags = exceeding(r[u], r[u + 1], thresholds + 8 * u);
    left |= uint64_t{sign_bits(low(flags))} << (8 * u);
    right |= uint64_t{sign_bits(high(flags))} << (8 * u);
  }
  masks[0] = left;
  masks[1] = right;
}

void forward8_luma(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds,
                   uint64_t* masks) {
  for (Stride q = 0; q < 4; q += 2)
    forward8_row(out + 64 * q, source + 4 * q * kBlockStride, prediction + 4 * q * kBlockStride, thresholds,
                 masks + q);
}

void inverse4(Pixel* pixels, Stride stride, const int16_t* coefficients) {
  V128 r[4];
  for (Stride u = 0; u < 4; ++u) r[u] = load64(coefficients + 4 * u);
  inverse_2d4(r);
  for (int y = 0; y < 4; ++y) store32(pixels + y * stride, add_residual(load32(pixels + y * stride), r[y]));
}

void inverse4_row(Pixel* pixels, Stride stride, const int16_t* coefficients) {
  V256 r[4];
  for (Stride u = 0; u < 4; u += 2) {
    const V256 even = join(load128(coefficients + 4 * u), load128(coefficients + 4 * u + 32));
    const V256 odd = join(load128(coefficients + 4 * u + 16), load128(coefficients + 4 * u + 48));
    r[u] = zip_low64(even, odd);
    r[u + 1] = zip_high64(even, odd);
  }
  inverse_2d4(r);
  for (int y = 0; y < 4; ++y) add_residual_row(pixels + y * stride, r[y]);
}

void inverse8(Pixel* pixels, Stride stride, const int16_t* coefficients) {
  V128 r[8];
  for (Stride u = 0; u < 8; ++u) r[u] = load128(coefficients + 8 * u);
  inverse_2d8(r);
  for (int y = 0; y < 8; ++y) store64(pixels + y * stride, add_residual(load64(pixels + y * stride), r[y]));
}

void inverse8_row(Pixel* pixels, Stride stride, const int16_t* coefficients) {
  V256 r[8];
  for (Stride u = 0; u < 8; ++u)
    r[u] = join(load128(coefficients + 8 * u), load128(coefficients + 8 * u + 64));
  inverse_2d8(r);
  for (int y = 0; y < 8; ++y) add_residual_row(pixels + y * stride, r[y]);
}

}  // namespace

void install_transform(Kernels& table) {
  table.forward4 = forward4;
  table.forward4_row = forward4_row;
  table.forward8 = forward8;
  table.forward8_luma = forward8_luma;
  table.inverse4 = inverse4;
  table.inverse4_row = inverse4_row;
  table.inverse8 = inverse8;
  table.inverse8_row = inverse8_row;
}

}  // namespace mvrc::MVRC_LEVEL
