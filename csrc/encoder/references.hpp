// The reference lists of a picture, and prediction from them (8.4.2).
#pragma once

#include "lookahead/motion_field.hpp"
#include "syntax/macroblock.hpp"

namespace mvrc {

constexpr int kMaxListSize = 6;

struct Reference {
  const ReferencePlanes* planes = nullptr;
  const Macroblock* macroblocks = nullptr;
  const float* errors = nullptr;  // the error left in each of its macroblocks
  bool inter_view = false;
  Weight weight;
  // The lookahead's vectors, to this picture or to one at 1/hint_scale of its distance.
  const Match* hints = nullptr;
  float hint_scale = 1;
};

struct References {
  Reference lists[2][kMaxListSize];
  int sizes[2] = {};
  Window range;  // of vectors, in whole samples

  // The macroblock that the lookahead's disparity points to, where another view is a reference.
  [[nodiscard]] const Macroblock* match_in_other_view(int mb_x, int mb_y, int mb_width, int mb_height) const;
  // Fetches a share of what the next row of macroblocks will likely read.
  void prefetch_below(int mb_x, int mb_y, int mb_width, int mb_height) const;
  // Writes the luma and chroma prediction of a macroblock from its motion.
  void predict(const Kernels& table, const Macroblock& mb, int mb_x, int mb_y, Pixel* prediction) const;
};

}  // namespace mvrc
