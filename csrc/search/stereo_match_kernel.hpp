// One row of SSD stereo matching, one disparity in each lane.
#pragma once

#include "perception/kernels.hpp"
#include "perception/lanes.hpp"

namespace mvrc::perception::MVRC_LEVEL {

inline void match_row(const MatchRow& shared) {
  constexpr ptrdiff_t kGroups = kMatchChunk / kLanes;
  const MatchRow row = shared;  // a local copy cannot be aliased by the stores
  Ints costs[kGroups];          // of the window; the rank rides in the low bits and settles ties
  for (ptrdiff_t g = 0; g < kGroups; ++g) costs[g] = load(row.ranks + g * kLanes);
  for (ptrdiff_t x = 0; x < row.width + row.window - 1; ++x) {
    int32_t* entering = row.columns + x * kMatchChunk;
    const Ints difference = row.difference[x], sum = row.sum[x];
    for (ptrdiff_t g = 0; g < kGroups; ++g) {
      const ptrdiff_t d = g * kLanes;
      const Ints change =
          (difference - load(row.other_difference + x + d)) * (sum - load(row.other_sum + x + d));
      const Ints column = load(entering + d) + change;
      store(entering + d, column);
      costs[g] = costs[g] + column;
    }
    const ptrdiff_t pixel = x - (row.window - 1);
    if (pixel < 0) continue;
    Ints least = costs[0];
    for (ptrdiff_t g = 0; g < kGroups; ++g) {
      least = minimum(least, costs[g]);
      costs[g] = costs[g] - load(row.columns + pixel * kMatchChunk + g * kLanes);
    }
    row.best[pixel] = least_lane(least);
  }
}

}  // namespace mvrc::perception::MVRC_LEVEL
