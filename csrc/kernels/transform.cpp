// Residual transforms: the definitions. The standard keeps every intermediate value within 16 bits.
#include <cstdlib>

#include "kernels/kernels.hpp"

namespace mvrc::scalar {
namespace {

int16_t add16(int16_t a, int16_t b) { return static_cast<int16_t>(a + b); }
int16_t sub16(int16_t a, int16_t b) { return static_cast<int16_t>(a - b); }
template <int kBits>
int16_t shift_right16(int16_t value) {
  return static_cast<int16_t>(value >> kBits);
}

#include "kernels/butterflies.hpp"

// Transforms each column, and writes it as a row.
template <int kSize, void (*kButterfly)(int16_t*)>
void transform_columns(int16_t* out, const int16_t* in) {
  for (Stride x = 0; x < kSize; ++x) {
    for (Stride y = 0; y < kSize; ++y) out[x * kSize + y] = in[y * kSize + x];
    kButterfly(out + x * kSize);
  }
}

template <int kSize, void (*kButterfly)(int16_t*)>
uint64_t forward(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds) {
  int16_t a[kSize * kSize];
  int16_t b[kSize * kSize];
  for (int i = 0; i < kSize * kSize; ++i) {
    const Stride at = i / kSize * kBlockStride + i % kSize;
    a[i] = static_cast<int16_t>(source[at] - prediction[at]);
  }
  transform_columns<kSize, kButterfly>(b, a);
  transform_columns<kSize, kButterfly>(a, b);
  uint64_t mask = 0;
  for (int i = 0; i < kSize * kSize; ++i) {
    out[i] = a[i % kSize * kSize + i / kSize];
    if (std::abs(out[i]) > thresholds[i]) mask |= uint64_t{1} << i;
  }
  return mask;
}

template <int kSize, void (*kButterfly)(int16_t*)>
void inverse(Pixel* pixels, Stride stride, const int16_t* coefficients) {
  int16_t rows[kSize * kSize];
  int16_t columns[kSize * kSize];
  transform_columns<kSize, kButterfly>(rows, coefficients);
  transform_columns<kSize, kButterfly>(columns, rows);
  for (int i = 0; i < kSize * kSize; ++i) {
    const Stride at = i % kSize * stride + i / kSize;
    pixels[at] = clip_pixel(pixels[at] + ((columns[i] + 32) >> 6));
  }
}

constexpr auto forward8 = forward<8, forward_butterfly8<int16_t>>;
constexpr auto inverse8 = inverse<8, inverse_butterfly8<int16_t>>;
constexpr auto inverse4 = inverse<4, inverse_butterfly4<int16_t>>;

uint32_t forward4(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds) {
  return static_cast<uint32_t>(forward<4, forward_butterfly4<int16_t>>(out, source, prediction, thresholds));
}

uint64_t forward4_row(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds) {
  uint64_t mask = 0;
  for (Stride i = 0; i < 4; ++i) {
    mask |= uint64_t{forward4(out + 16 * i, source + 4 * i, prediction + 4 * i, thresholds)} << (16 * i);
  }
  return mask;
}

void forward8_luma(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds,
                   uint64_t* masks) {
  for (Stride q = 0; q < 4; ++q) {
    const Stride at = q / 2 * 8 * kBlockStride + q % 2 * 8;
    masks[q] = forward8(out + 64 * q, source + at, prediction + at, thresholds);
  }
}

void inverse4_row(Pixel* pixels, Stride stride, const int16_t* coefficients) {
  for (Stride i = 0; i < 4; ++i) inverse4(pixels + 4 * i, stride, coefficients + 16 * i);
}

void inverse8_row(Pixel* pixels, Stride stride, const int16_t* coefficients) {
  for (Stride i = 0; i < 2; ++i) inverse8(pixels + 8 * i, stride, coefficients + 64 * i);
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

}  // namespace mvrc::scalar
