// The error of each macroblock, whole and beyond its JND. Equation numbers are those of Zheng et al.
#pragma once

#include "perception/kernels.hpp"
#include "perception/lanes.hpp"

namespace mvrc::perception::MVRC_LEVEL {

inline int distance(int a, int b) { return a < b ? b - a : a - b; }

inline void error_sums(const uint8_t* first, const uint8_t* second, double* absolute, double* squared) {
  uint16_t sums[kErrorTileWidth] = {};
  uint32_t squares[kErrorTileWidth] = {};
  for (int row = 0; row < 16 * kErrorTileWidth; row += kErrorTileWidth) {
    for (int x = 0; x < kErrorTileWidth; ++x) {
      const auto error = static_cast<uint16_t>(distance(first[row + x], second[row + x]));
      sums[x] += error;
      squares[x] += static_cast<uint16_t>(error * error);
    }
  }
  for (int k = 0; k < kMaxLanes; ++k) {
    uint32_t sum = 0, square = 0;
    for (int x = 16 * k; x < 16 * (k + 1); ++x) {
      sum += sums[x];
      square += squares[x];
    }
    absolute[k] = sum;
    squared[k] = square;
  }
}

// One macroblock in each lane.
inline void visible_sums(const uint8_t* first, const uint8_t* second, const float* jnd, double* absolute,
                         double* squared) {
  float errors[16 * kErrorTileWidth];
  for (int i = 0; i < 16 * kErrorTileWidth; ++i)
    errors[i] = static_cast<float>(distance(first[i], second[i]));
  for (int lane = 0; lane < kMaxLanes; lane += kLanes) {
    Floats sum = 0.0F, square = 0.0F;
    Floats rectangles[16];  // Σμ over (0..x, 0..y)
    for (Floats& rectangle : rectangles) rectangle = 0.0F;
    for (int y = 0; y < 16; ++y) {
      Floats error[16], limit[16], row = 0.0F;
      for (int x = 0; x < 16; x += 4) {
        const int offset = y * kErrorTileWidth + 16 * lane + x;
        load_across(errors + offset, 16, error + x);
        load_across(jnd + offset, 16, limit + x);
      }
      for (int x = 0; x < 16; ++x) {
        row = row + error[x] / limit[x];  // (13)
        rectangles[x] = rectangles[x] + row;
        const Floats lambda = rectangles[x] * (1.0F / static_cast<float>((x + 1) * (y + 1)));  // (12)
        const Floats visible = maximum(error[x] - lambda * limit[x], 0.0F);                    // (15), (16)
        sum = sum + visible;
        square = square + visible * visible;
      }
    }
    float sums[kLanes], squares[kLanes];
    store(sums, sum);
    store(squares, square);
    for (int k = 0; k < kLanes; ++k) {
      absolute[lane + k] = sums[k];
      squared[lane + k] = squares[k];
    }
  }
}

}  // namespace mvrc::perception::MVRC_LEVEL
