// Block distortion measures: the definitions.
#include <cstdlib>
#include <initializer_list>

#include "kernels/kernels.hpp"

namespace mvrc::scalar {
namespace {

template <int kWidth, int kHeight>
int sad(const Pixel* block, const Pixel* ref, Stride stride) {
  int total = 0;
  for (int y = 0; y < kHeight; ++y) {
    for (int x = 0; x < kWidth; ++x) total += std::abs(block[y * kBlockStride + x] - ref[y * stride + x]);
  }
  return total;
}

template <int kWidth, int kHeight>
void sad_x4(const Pixel* block, const Pixel* const* refs, Stride stride, int* costs) {
  for (int i = 0; i < 4; ++i) costs[i] = sad<kWidth, kHeight>(block, refs[i], stride);
}

void sad_run(const Pixel* block, const Pixel* ref, Stride stride, uint16_t* costs) {
  for (int i = 0; i < 8; ++i) costs[i] = static_cast<uint16_t>(sad<8, 8>(block, ref + i, stride));
}

template <int kWidth, int kHeight>
int satd(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride) {
  int total = 0;
  for (int top = 0; top < kHeight; top += 4) {
    for (int left = 0; left < kWidth; left += 4) {
      int difference[16];
      for (int i = 0; i < 16; ++i) {
        const Stride y = top + i / 4;
        const int x = left + i % 4;
        difference[i] = block[y * kBlockStride + x] - ((a[y * stride + x] + b[y * stride + x] + 1) >> 1);
      }
      total += satd4x4(difference);
    }
  }
  return total;
}

template <int kWidth, int kHeight>
int sad_of_average(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride) {
  int total = 0;
  for (Stride y = 0; y < kHeight; ++y) {
    for (Stride x = 0; x < kWidth; ++x)
      total += std::abs(block[y * kBlockStride + x] - ((a[y * stride + x] + b[y * stride + x] + 1) >> 1));
  }
  return total;
}

void satd_quadrants(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride, int* costs) {
  for (Stride i = 0; i < 4; ++i) {
    const Stride at = i / 2 * 8 * stride + i % 2 * 8;
    costs[i] = satd<8, 8>(block + i / 2 * 8 * kBlockStride + i % 2 * 8, a + at, b + at, stride);
  }
}

int ssd(const Pixel* a, Stride a_stride, const Pixel* b, Stride b_stride, int rows) {
  int total = 0;
  for (int y = 0; y < rows; ++y) {
    for (int x = 0; x < 16; ++x) {
      const int difference = a[y * a_stride + x] - b[y * b_stride + x];
      total += difference * difference;
    }
  }
  return total;
}

void quarter_sums(const Pixel* source, const Pixel* block, QuarterSums& sums) {
  sums = {};
  for (Stride y = 0; y < 8; y += 2) {
    for (Stride x = 0; x < 8; x += 2) {
      const Stride quarter = y / 4 * 2 + x / 4;
      int pair_error = 0;
      for (const Stride step : {Stride{0}, Stride{1}, kBlockStride, kBlockStride + 1}) {
        const Stride at = y * kBlockStride + x + step;
        const int error = source[at] - block[at];
        pair_error += error;
        sums.squared_errors[quarter] += error * error;
        sums.squared_pixels[quarter] += block[at] * block[at];
      }
      sums.squared_pair_errors[quarter] += pair_error * pair_error;
      sums.errors[quarter] += pair_error;
    }
  }
}

void quadrant_sums(const Pixel* source, const Pixel* block, QuadrantSums& sums) {
  sums = {};
  for (Stride q = 0; q < 4; ++q) {
    const Stride at = q / 2 * 8 * kBlockStride + q % 2 * 8;
    QuarterSums quarters;
    quarter_sums(source + at, block + at, quarters);
    for (int i = 0; i < 4; ++i) {
      sums.squared_errors[i][q] = quarters.squared_errors[i];
      sums.errors[i][q] = quarters.errors[i];
      sums.squared_pixels[q] += quarters.squared_pixels[i];
      sums.squared_pair_errors[q] += quarters.squared_pair_errors[i];
    }
  }
}

void moments(const Pixel* pixels, Stride stride, int width, int* sums, int* squares) {
  for (Stride block = 0; block < width / 4; ++block) {
    sums[block] = squares[block] = 0;
    for (int i = 0; i < 16; ++i) {
      const int value = pixels[i / 4 * stride + 4 * block + i % 4];
      sums[block] += value;
      squares[block] += value * value;
    }
  }
}

}  // namespace

int satd4x4(int* difference) {
  for (int span = 1; span < 16; span *= 2) {
    for (int i = 0; i < 16; ++i) {
      if ((i & span) != 0) continue;
      const int other = difference[i + span];
      difference[i + span] = difference[i] - other;
      difference[i] += other;
    }
  }
  int total = 0;
  for (int i = 0; i < 16; ++i) total += std::abs(difference[i]);
  return total / 2;
}

void install_compare(Kernels& table) {
  MVRC_FOR_EACH_SIZE(table.sad, sad);
  MVRC_FOR_EACH_SIZE(table.sad_x4, sad_x4);
  MVRC_FOR_EACH_SIZE(table.satd, satd);
  MVRC_FOR_EACH_SIZE(table.sad_of_average, sad_of_average);
  table.sad_run = sad_run;
  table.satd_quadrants = satd_quadrants;
  table.ssd = ssd;
  table.quarter_sums = quarter_sums;
  table.quadrant_sums = quadrant_sums;
  table.moments = moments;
}

}  // namespace mvrc::scalar
