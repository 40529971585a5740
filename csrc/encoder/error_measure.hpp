// The distortion that decisions minimise. Without masking it is squared error. With it, luma has three terms:
//
// - The fine error: that of the pixels, weighed by how visible it is in each 4×4 block.
// - The coarse error: that of the means of 2×2, 4×4 and 8×8 pixels, to which the eye is more sensitive.
// - Lost texture. Texture is the energy of 4×4 blocks about their means. Squared error calls it a gain to
//   smooth away whatever cannot be predicted, such as grain; this term counts the amplitude that is missing.
#pragma once

#include "encoder/quantiser.hpp"
#include "lookahead/masking.hpp"

namespace mvrc {

// A quadrant or a 4×4 block of pixels, as the measure sees it.
struct Area {
  float error = 0;    // all three terms
  float squared = 0;  // the plain squared error
  float fine = 0;     // the first term
  float lost = 0;     // the third
  float texture_lacking = 0;
};

using Quadrants = std::array<Area, 4>;

// A `pixels` pointer is at the area that is asked for.
class ErrorMeasure {
 public:
  ErrorMeasure(const Kernels& table, const Tuning& tuning, const Pixel* source);

  // Call for each macroblock, once its source is loaded. Without it, the measure is squared error.
  void follow(const ErrorWeights& weights, float lambda, SliceType type);
  [[nodiscard]] bool plain() const { return plain_; }

  [[nodiscard]] Area of_quadrant(int quadrant, const Pixel* pixels) const;
  [[nodiscard]] Area of_block(int block, const Pixel* pixels) const;
  // A plain measure leaves `quadrants` alone.
  [[nodiscard]] float of_luma(const Pixel* pixels, Quadrants& quadrants) const;
  [[nodiscard]] float of_chroma(const Pixel* pixels) const {
    return weights_.chroma *
           static_cast<float>(table_.ssd(source_ + kChromaOffset, kBlockStride, pixels, kBlockStride, 8));
  }
  [[nodiscard]] float of_macroblock(const Pixel* pixels, Quadrants& quadrants) const {
    return of_luma(pixels, quadrants) + of_chroma(pixels + kChromaOffset);
  }

  // For the quantiser. `predicted` is the quadrant or block, or the quadrant around it.
  [[nodiscard]] BlockWeights quadrant_weights(int quadrant, const Area& predicted) const {
    if (plain_) return {};
    // One weight for all coefficients: that of the places where the error lies.
    return weights_for(quadrant, (predicted.fine + 1) / (predicted.squared + 1), predicted,
                       source8_[quadrant]);
  }
  [[nodiscard]] BlockWeights block_weights(int block, const Area& predicted) const {
    if (plain_) return {};
    const int quadrant = quadrant_of(block);
    return weights_for(quadrant, weights_.fine[quadrant][quarter_of(block)], predicted, source4_[block]);
  }
  [[nodiscard]] BlockWeights luma_dc_weights() const;
  [[nodiscard]] BlockWeights chroma_weights() const { return {weights_.chroma}; }

 private:
  // What it costs to lack amplitude, which is the root of texture.
  struct Loss {
    float squared;
    float linear;
    float of_dither;  // more for the first of it, without which a gradient breaks into bands
  };

  [[nodiscard]] MVRC_INLINE BlockWeights weights_for(int quadrant, float fine, const Area& predicted,
                                                     const int16_t* source) const {
    // The mean slope of the loss, from this texture to the source's.
    const float pull = predicted.lost / ((predicted.texture_lacking + 1) * fine);
    return {fine, weights_.coarse[quadrant] / fine, std::min(pull, tuning_.most_texture_pull), source};
  }
  [[nodiscard]] float coarse_error(int squared_pair_errors, int error_sum) const;
  // `side` is the area's, as a share of a quadrant's.
  void add_loss(Area& area, int quadrant, float wanted, float texture, float side) const;

  const Kernels& table_;
  const Tuning& tuning_;
  const Pixel* source_;
  bool plain_ = true;
  ErrorWeights weights_{};
  int source_sums_[4][4] = {};  // by quadrant and quarter
  float source_textures_[4][4] = {};
  Loss losses_[4] = {};
  alignas(32) int16_t source8_[4][64] = {};  // the source's coefficients
  alignas(32) int16_t source4_[16][16] = {};
};

}  // namespace mvrc
