// The distortion that decisions minimise: squared error, weighed by how visible it is in each 4×4 block.
#pragma once

#include "lookahead/masking.hpp"
#include "syntax/macroblock.hpp"

namespace mvrc {

// `block` is the index of a 4×4 block in the macroblock, or of the first in a quadrant.
class ErrorMeasure {
 public:
  struct Quadrant {
    float plain;
    float weighed;

    // One weight for all its coefficients: that of the places where the error lies.
    [[nodiscard]] float weight() const { return (weighed + 1) / (plain + 1); }
  };

  ErrorMeasure(const Kernels& table, const Pixel* source) : table_(table), source_(source) {
    std::ranges::fill(weights_, 1.0F);
  }

  // Until this is called, every weight is 1.
  void follow(const MaskingTask& masking, int index) {
    masking.weigh_blocks(index, weights_);
    mean_weight_ = masking.settings().luma_weight;
    even_ = false;
  }

  [[nodiscard]] bool even() const { return even_; }
  [[nodiscard]] float weight(int block) const { return weights_[block]; }
  [[nodiscard]] float mean_weight() const { return mean_weight_; }

  // `pixels` points at the quadrant itself.
  [[nodiscard]] MVRC_INLINE Quadrant of_quadrant(int block, const Pixel* pixels) const {
    int errors[4];
    table_.ssd_quarters(source_ + block_offset(block), pixels, errors);
    float weighed = 0;
    for (int i = 0; i < 4; ++i)
      weighed += weights_[block + i / 2 * 4 + i % 2] * static_cast<float>(errors[i]);
    return {static_cast<float>(errors[0] + errors[1] + errors[2] + errors[3]), weighed};
  }

  // Luma and chroma.
  [[nodiscard]] float of_macroblock(const Pixel* pixels) const {
    if (even_) return static_cast<float>(table_.ssd(source_, kBlockStride, pixels, kBlockStride, 24));
    auto total = static_cast<float>(
        table_.ssd(source_ + kChromaOffset, kBlockStride, pixels + kChromaOffset, kBlockStride, 8));
    for (int q = 0; q < 4; ++q) total += of_quadrant(first_block_of(q), pixels + quadrant_offset(q)).weighed;
    return total;
  }

 private:
  const Kernels& table_;
  const Pixel* source_;
  float weights_[16];
  float mean_weight_ = 1;
  bool even_ = true;
};

}  // namespace mvrc
