// Whole-sample block motion search over a picture, on the encoder's own kernels and pattern search.
#pragma once

#include "kernels/kernels.hpp"
#include "runtime/strided.hpp"

namespace mvrc {

struct BlockSearch {
  BlockSize size;  // k16x16 or k8x8
  int radius;
  bool full;  // every offset; among equals the shortest (|x| + |y|) wins, and then the first in raster order
};

// The offset (x, y) into `reference` of each block of `luma`, and the mean absolute residual there.
// Both pictures repeat their edges.
void search_blocks(const Kernels& table, const Luma& luma, const Luma& reference, const BlockSearch& search,
                   int32_t* vectors, double* mads);

}  // namespace mvrc
