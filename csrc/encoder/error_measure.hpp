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

// The four of a macroblock, laid out so that the compiler vectorises their arithmetic.
struct Quadrants {
  float error[4];
  float squared[4];
  float fine[4];
  float lost[4];
  float texture_lacking[4];

  Area operator[](int q) const { return {error[q], squared[q], fine[q], lost[q], texture_lacking[q]}; }
};

template <class Value>
constexpr Value total(const Value (&four)[4]) {
  return (four[0] + four[2]) + (four[1] + four[3]);
}

// A `pixels` pointer is at the area that is asked for.
class ErrorMeasure {
 public:
  ErrorMeasure(const Kernels& table, const Tuning& tuning, const Pixel* source);

  // Call for each macroblock, once its source is loaded. Without it, the measure is squared error.
  void follow(const ErrorWeights& weights, float lambda, SliceType type);
  [[nodiscard]] bool plain() const { return plain_; }

  [[nodiscard]] Area of_quadrant(int quadrant, const Pixel* pixels) const;
  [[nodiscard]] Area of_block(int block, const Pixel* pixels) const;
  [[nodiscard]] Quadrants of_luma(const Pixel* pixels) const;
  [[nodiscard]] float of_chroma(const Pixel* pixels) const {
    return weights_.chroma *
           static_cast<float>(table_.ssd(source_ + kChromaOffset, kBlockStride, pixels, kBlockStride, 8));
  }
  [[nodiscard]] float of_macroblock(const Pixel* pixels, Quadrants& quadrants) const {
    quadrants = of_luma(pixels);
    return total(quadrants.error) + of_chroma(pixels + kChromaOffset);
  }

  // For the quantiser. `predicted` is the quadrant or block, or the quadrant around it.
  [[nodiscard]] BlockWeights quadrant_weights(int quadrant, const Area& predicted) const {
    if (plain_) return {};
    // One weight for all coefficients: that of the places where the error lies.
    return weights_for(quadrant, (predicted.fine + 1) / (predicted.squared + 1), predicted,
                       source8(quadrant));
  }
  [[nodiscard]] BlockWeights block_weights(int block, const Area& predicted) const {
    if (plain_) return {};
    const int quadrant = quadrant_of(block);
    return weights_for(quadrant, weights_.fine[quarter_of(block)][quadrant], predicted, source4(block));
  }
  [[nodiscard]] BlockWeights luma_dc_weights() const;
  [[nodiscard]] BlockWeights chroma_weights() const { return {weights_.chroma}; }

 private:
  // What it costs each quadrant to lack amplitude, which is the root of texture.
  struct Losses {
    float squared[4];
    float linear[4];
    float of_dither[4];  // more for the first of it, without which a gradient breaks into bands
  };

  [[nodiscard]] MVRC_INLINE BlockWeights weights_for(int quadrant, float fine, const Area& predicted,
                                                     const int16_t* source) const {
    // The mean slope of the loss, from this texture to the source's.
    const float pull = predicted.lost / ((predicted.texture_lacking + 1) * fine);
    return {fine, weights_.coarse[quadrant] / fine, std::min(pull, tuning_.most_texture_pull), source};
  }
  // The source's coefficients, transformed when they are first needed.
  [[nodiscard]] const int16_t* source8(int quadrant) const;
  [[nodiscard]] const int16_t* source4(int block) const;
  [[nodiscard]] Area quadrant_area(int quadrant, const QuadrantSums& sums) const;
  // `side` is the area's, as a share of a quadrant's.
  void add_loss(Area& area, int quadrant, float wanted, float texture, float side) const;

  const Kernels& table_;
  const Tuning& tuning_;
  const Pixel* source_;
  bool plain_ = true;
  ErrorWeights weights_{};
  QuadrantSums source_sums_{};
  float source_textures_[4] = {};
  Losses losses_{};
  mutable bool has_source8_ = false;
  mutable bool has_source4_ = false;
  alignas(32) mutable int16_t source8_[4][64] = {};
  alignas(32) mutable int16_t source4_[16][16] = {};
};

}  // namespace mvrc
