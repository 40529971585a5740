// The nine N×N intra modes (8.3.1.2, 8.3.2.2) as one rule: every predicted pixel is an edge sample, the
// mean of two, a 1-2-1 filter of three, or the DC value.
#pragma once

#include "kernels/kernels.hpp"

namespace mvrc {

enum IntraMode : uint8_t {
  kVertical,
  kHorizontal,
  kDc,
  kDownLeft,
  kDownRight,
  kVerticalRight,
  kHorizontalDown,
  kVerticalLeft,
  kHorizontalUp
};

enum class IntraTap : uint8_t { kSample, kTwoTaps, kThreeTaps };

// `index` is the edge sample, the first of two or the middle of three. The DC value is sample 4N − 1.
struct IntraSource {
  IntraTap tap;
  int index;
};

static constexpr IntraSource intra_source(int n, int mode, int x, int y) {
  using enum IntraTap;
  switch (mode) {
    case kVertical:
      return {kSample, n + 1 + x};
    case kHorizontal:
      return {kSample, n - 1 - y};
    case kDownLeft:
      return {kThreeTaps, n + 2 + x + y};
    case kDownRight:
      return {kThreeTaps, n + x - y};
    case kVerticalRight:
      if (2 * x < y) return {kThreeTaps, n + 1 + 2 * x - y};
      return {y % 2 == 0 ? kTwoTaps : kThreeTaps, n + x - y / 2};
    case kHorizontalDown:
      if (2 * y < x) return {kThreeTaps, n - 1 + x - 2 * y};
      return {x % 2 == 0 ? kTwoTaps : kThreeTaps, n - 1 + x % 2 - y + x / 2};
    case kVerticalLeft:
      return {y % 2 == 0 ? kTwoTaps : kThreeTaps, n + 1 + y % 2 + x + y / 2};
    case kHorizontalUp:
      if (x + 2 * y > 2 * n - 3) return {kSample, 0};
      return {x % 2 == 0 ? kTwoTaps : kThreeTaps, n - 2 - y - x / 2};
    default:
      return {kSample, 4 * n - 1};
  }
}

// Where a mode's block lies in IntraPredictions::pixels.
static constexpr Stride intra_offset(Stride n, int mode) {
  return mode * n / 16 * n * kBlockStride + mode * n % 16;
}

static constexpr int intra_dc(int n, bool has_left, int left_sum, bool has_top, int top_sum) {
  if (has_left && has_top) return (left_sum + top_sum + n) / (2 * n);
  if (has_left || has_top) return ((has_left ? left_sum : top_sum) + n / 2) / n;
  return 128;
}

}  // namespace mvrc
