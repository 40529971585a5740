#include "encoder/intra_prediction.hpp"

namespace mvrc {
namespace {

int sum_of(const Pixel* first, Stride step, int count) {
  int sum = 0;
  for (int i = 0; i < count; ++i) sum += first[i * step];
  return sum;
}

// The first row and the step from row to row of a plane prediction, before its shift.
template <int kSize>
void fit_plane(const Pixel* at, Stride stride, int16_t* first, int16_t* step) {
  constexpr int kMiddle = kSize / 2 - 1;
  constexpr int kGain = kSize == 16 ? 5 : 34;
  const Pixel* top = at - stride;
  const Pixel* left = at - 1;
  int horizontal = 0;
  int vertical = 0;
  for (int i = 1; i <= kSize / 2; ++i) {
    horizontal += i * (top[kMiddle + i] - top[kMiddle - i]);
    vertical += i * (left[(kMiddle + i) * stride] - left[(kMiddle - i) * stride]);
  }
  const int a = 16 * (left[(kSize - 1) * stride] + top[kSize - 1]);
  const int b = (kGain * horizontal + 32) >> 6;
  const int c = (kGain * vertical + 32) >> 6;
  for (int x = 0; x < kSize; ++x) {
    first[x] = static_cast<int16_t>(a + b * (x - kMiddle) - c * kMiddle + 16);
    step[x] = static_cast<int16_t>(c);
  }
}

template <int kSize>
void predict_straight(int mode, const Pixel* at, Stride stride, Pixel* block) {
  if (mode == kWholeVertical) return copy_block<kSize>(block, kBlockStride, at - stride, 0, kSize);
  for (int y = 0; y < kSize; ++y) std::memset(block + y * kBlockStride, at[y * stride - 1], kSize);
}

template <int kSize>
void predict_dc(bool use_left, const Pixel* left, Stride stride, bool use_top, const Pixel* top,
                Pixel* block) {
  const int dc = intra_dc(kSize, use_left, use_left ? sum_of(left, stride, kSize) : 0, use_top,
                          use_top ? sum_of(top, 1, kSize) : 0);
  for (int y = 0; y < kSize; ++y) std::memset(block + y * kBlockStride, dc, kSize);
}

// 8.3.4.1 to 8.3.4.3: the two blocks off the diagonal use only the side that they touch, if it exists.
void predict_chroma_dc(Sides sides, const Pixel* at, Stride stride, Pixel* block) {
  for (int y = 0; y < 8; y += 4) {
    for (int x = 0; x < 8; x += 4) {
      predict_dc<4>(sides.left && !(x > y && sides.top), at + y * stride - 1, stride,
                    sides.top && !(y > x && sides.left), at - stride + x, block + y * kBlockStride + x);
    }
  }
}

}  // namespace

Sides sides_of(const Neighbours& around, int block, int size) {
  const int right = block % 4 + size / 4;
  Sides sides{block % 4 > 0 || around.left->available(), block >= 4 || around.top->available(), false};
  if (block < 4) {
    sides.top_right = (right == 4 ? around.top_right : around.top)->available();
  } else if (right < 4) {  // the order is its own inverse, so it also gives each block's turn
    sides.top_right = kBlocksInCodingOrder[block - 4 + size / 4] < kBlocksInCodingOrder[block];
  }
  return sides;
}

void predict_luma16(const Kernels& table, int mode, Sides sides, const Pixel* at, Stride stride,
                    Pixel* block) {
  if (mode == kWholeDc) return predict_dc<16>(sides.left, at - 1, stride, sides.top, at - stride, block);
  if (mode != kWholePlane) return predict_straight<16>(mode, at, stride, block);
  int16_t first[16];
  int16_t step[16];
  fit_plane<16>(at, stride, first, step);
  table.gradient(block, first, step, 16);
}

void predict_chroma(const Kernels& table, int mode, Sides sides, const Pixel* cb, const Pixel* cr,
                    Stride stride, Pixel* block) {
  int16_t first[16];
  int16_t step[16];
  for (const int x : {0, 8}) {
    const Pixel* at = x == 0 ? cb : cr;
    if (mode == kWholeDc) {
      predict_chroma_dc(sides, at, stride, block + x);
    } else if (mode == kWholePlane) {
      fit_plane<8>(at, stride, first + x, step + x);
    } else {
      predict_straight<8>(mode, at, stride, block + x);
    }
  }
  if (mode == kWholePlane) table.gradient(block, first, step, 8);
}

}  // namespace mvrc
