// Intra prediction from the pixels around a block: 16×16 luma (8.3.3), chroma (8.3.4), and N×N edges.
#pragma once

#include "runtime/plane.hpp"
#include "syntax/macroblock.hpp"

namespace mvrc {

// Intra16x16PredMode. intra_chroma_pred_mode numbers the same four as kChromaModeOf says.
enum WholeMode : uint8_t { kWholeVertical, kWholeHorizontal, kWholeDc, kWholePlane };
constexpr uint8_t kChromaModeOf[4] = {2, 1, 0, 3};

// Which neighbours of a block exist. Slices are whole rows, so the corner exists when both sides do.
struct Sides {
  bool left;
  bool top;
  bool top_right;

  // A bit for each WholeMode, or each IntraMode, that can be used.
  [[nodiscard]] int whole_modes() const { return (top ? 1 : 0) | (left ? 2 : 0) | 4 | (left && top ? 8 : 0); }
  [[nodiscard]] int block_modes() const {
    return left && top ? 0x1FF : (top ? 0b010001001 : 0) | (left ? 0b100000010 : 0) | 1 << kDc;
  }
};

// The sides of the N×N block that starts at this 4×4 block.
Sides sides_of(const Neighbours& around, int block, int size);

// `at` is the block's first pixel in the picture.
void predict_luma16(const Kernels& table, int mode, Sides sides, const Pixel* at, Stride stride,
                    Pixel* block);
void predict_chroma(const Kernels& table, int mode, Sides sides, const Pixel* cb, const Pixel* cr,
                    Stride stride, Pixel* block);

template <int kSize>
MVRC_INLINE void gather_edge(IntraEdge& edge, Sides sides, const Pixel* at, Stride stride) {
  Pixel* samples = edge.padded + IntraEdge::kFirst;
  Pixel* top = samples + kSize + 1;
  edge.has_left = sides.left;
  edge.has_top = sides.top;
  if (sides.left) {
    for (int y = 0; y < kSize; ++y) samples[kSize - 1 - y] = at[y * stride - 1];
  }
  if (sides.top) {
    std::memcpy(top, at - stride, kSize);
    if (sides.top_right) {
      std::memcpy(top + kSize, at - stride + kSize, kSize);
    } else {
      std::memset(top + kSize, top[kSize - 1], kSize);
    }
  }
  // Without a corner, repeating the one side's first sample gives the 3:1 filter of 8.3.2.2.1.
  top[-1] = sides.top ? (sides.left ? at[-stride - 1] : top[0]) : samples[kSize - 1];
  samples[-1] = samples[0];
  top[2 * kSize] = top[2 * kSize - 1];
}

}  // namespace mvrc
