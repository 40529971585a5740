// Inter prediction and resampling: the definitions.
#include <algorithm>
#include <cstdlib>

#include "kernels/kernels.hpp"

namespace mvrc::scalar {
namespace {

template <int kWidth, int kHeight>
void average(Pixel* block, const Pixel* a, const Pixel* b, Stride stride) {
  for (int y = 0; y < kHeight; ++y) {
    for (int x = 0; x < kWidth; ++x) {
      block[y * kBlockStride + x] = static_cast<Pixel>((a[y * stride + x] + b[y * stride + x] + 1) >> 1);
    }
  }
}

template <int kWidth, int kHeight>
void weigh(Pixel* block, const Pixel* a, const Pixel* b, int a_scale, int b_scale, int offset) {
  for (int y = 0; y < kHeight; ++y) {
    for (Stride at = y * kBlockStride; at < y * kBlockStride + kWidth; ++at) {
      const int sum = a[at] * a_scale + b[at] * b_scale + (1 << kWeightShift);
      block[at] = clip_pixel((sum >> (kWeightShift + 1)) + offset);
    }
  }
}

template <int kWidth, int kHeight>
void bilinear(Pixel* block, const Pixel* ref, Stride stride, int dx, int dy) {
  for (int y = 0; y < kHeight; ++y) {
    for (int x = 0; x < kWidth; ++x) {
      const Pixel* at = ref + y * stride + x;
      const int above = (8 - dx) * at[0] + dx * at[1];
      const int below = (8 - dx) * at[stride] + dx * at[stride + 1];
      block[y * kBlockStride + x] = static_cast<Pixel>(((8 - dy) * above + dy * below + 32) >> 6);
    }
  }
}

template <int kWidth, int kHeight>
void chroma(Pixel* block, const Pixel* cb, const Pixel* cr, Stride stride, int dx, int dy) {
  bilinear<kWidth / 2, kHeight / 2>(block, cb, stride, dx, dy);
  bilinear<kWidth / 2, kHeight / 2>(block + 8, cr, stride, dx, dy);
}

template <int kWidth, int kHeight>
void average_chroma(Pixel* block, const Pixel* other) {
  for (const int plane : {0, 8})
    average<kWidth / 2, kHeight / 2>(block + plane, block + plane, other + plane, kBlockStride);
}

template <class Sample>
int six_taps(const Sample* at, Stride step) {
  return at[-2 * step] + at[3 * step] - 5 * (at[-step] + at[2 * step]) + 20 * (at[0] + at[step]);
}

void half_sample(Pixel* right, Pixel* below, Pixel* diagonal, const Pixel* row, Stride stride, int width,
                 int16_t* scratch) {
  int16_t* vertical = scratch + 2;
  for (int x = -2; x < width + 3; ++x) vertical[x] = static_cast<int16_t>(six_taps(row + x, stride));
  for (int x = 0; x < width; ++x) {
    right[x] = clip_pixel((six_taps(row + x, 1) + 16) >> 5);
    below[x] = clip_pixel((vertical[x] + 16) >> 5);
    diagonal[x] = clip_pixel((six_taps(vertical + x, 1) + 512) >> 10);
  }
}

void halve(Pixel* out, const Pixel* row, Stride stride, int width) {
  for (Stride x = 0; x < width; ++x) {
    const Pixel* at = row + 2 * x;
    out[x] = static_cast<Pixel>((at[0] + at[1] + at[stride] + at[stride + 1] + 2) >> 2);
  }
}

void accumulate(int16_t* sums, const Pixel* block, const Pixel* centre, int rows, const int* weights,
                int limit) {
  for (int at = 0; at < 16 * rows; ++at) {
    const int difference = block[at] - centre[at];
    if (std::abs(difference) <= limit)
      sums[at] = static_cast<int16_t>(sums[at] + weights[at / 8 % 2] * difference);
  }
}

void blend(Pixel* block, const int16_t* sums, int rows, const int* scales, int limit) {
  for (int at = 0; at < 16 * rows; ++at) {
    block[at] =
        clip_pixel(block[at] + std::clamp((sums[at] * scales[at / 8 % 2] + (1 << 14)) >> 15, -limit, limit));
  }
}

}  // namespace

void install_interpolate(Kernels& table) {
  MVRC_FOR_EACH_SIZE(table.average, average);
  MVRC_FOR_EACH_SIZE(table.weigh, weigh);
  MVRC_FOR_EACH_SIZE(table.chroma, chroma);
  MVRC_FOR_EACH_SIZE(table.average_chroma, average_chroma);
  table.bilinear = bilinear<8, 8>;
  table.half_sample = half_sample;
  table.halve = halve;
  table.accumulate = accumulate;
  table.blend = blend;
}

}  // namespace mvrc::scalar
