#include "encoder/error_measure.hpp"

#include <cmath>

namespace mvrc {
namespace {

alignas(32) constexpr Pixel kBlack[8 * kBlockStride] = {};
alignas(32) constexpr int16_t kNoThresholds[64] = {};
constexpr float kAmplitudePerDeviation = 7.75F;  // a quadrant's texture lies in 60 coefficients

constexpr float squared(int value) { return static_cast<float>(value) * static_cast<float>(value); }
constexpr float texture_of(int squared_pixels, int sum) {
  return static_cast<float>(squared_pixels) - squared(sum) / 16;
}

template <class Value>
constexpr Value total(const Value (&four)[4]) {
  return (four[0] + four[2]) + (four[1] + four[3]);
}

}  // namespace

ErrorMeasure::ErrorMeasure(const Kernels& table, const Tuning& tuning, const Pixel* source)
    : table_(table), tuning_(tuning), source_(source) {
  weights_.chroma = tuning.chroma_weight;
}

void ErrorMeasure::follow(const ErrorWeights& weights, float lambda, SliceType type) {
  plain_ = false;
  weights_ = weights;
  const float share = type == SliceType::kB ? 1 : tuning_.anchor_texture_share;
  for (int q = 0; q < 4; ++q) {
    QuarterSums sums;
    table_.quarter_sums(source_ + quadrant_offset(q), kBlack, sums);
    for (int i = 0; i < 4; ++i) {
      source_sums_[q][i] = sums.errors[i];
      source_textures_[q][i] = texture_of(sums.squared_errors[i], sums.errors[i]);
    }
    const float weight = total(weights.fine[q]) / 4;
    const float per_amplitude = share * std::sqrt(lambda * weight);
    losses_[q] = {share * weight * tuning_.texture_weight, per_amplitude * tuning_.texture_slope,
                  per_amplitude * tuning_.dither_slope};
  }
  uint64_t masks[2];
  for (int q = 0; q < 4; q += 2)
    table_.forward8_row(source8_[q], source_ + quadrant_offset(q), kBlack, kNoThresholds, masks);
  for (int block = 0; block < 16; block += 4)
    table_.forward4_row(source4_[block], source_ + block_offset(block), kBlack, kNoThresholds);
}

MVRC_INLINE float ErrorMeasure::coarse_error(int squared_pair_errors, int error_sum) const {
  return tuning_.weight_of_2x2 / 4 * static_cast<float>(squared_pair_errors) +
         tuning_.weight_of_4x4 / 16 * squared(error_sum);
}

MVRC_INLINE void ErrorMeasure::add_loss(Area& area, int quadrant, float wanted, float texture,
                                        float side) const {
  const Loss& loss = losses_[quadrant];
  const float amplitude = std::sqrt(texture);
  const float missing = std::max(0.0F, std::sqrt(wanted) - amplitude);
  const float dither =
      std::clamp(side * kAmplitudePerDeviation * tuning_.dither_deviation - amplitude, 0.0F, missing);
  area.texture_lacking = std::max(0.0F, wanted - texture);
  area.lost = missing * (loss.squared * missing + side * loss.linear) + side * loss.of_dither * dither;
  area.error += area.lost;
}

Area ErrorMeasure::of_quadrant(int quadrant, const Pixel* pixels) const {
  QuarterSums sums;
  table_.quarter_sums(source_ + quadrant_offset(quadrant), pixels, sums);
  Area area;
  area.error = area.squared = static_cast<float>(total(sums.squared_errors));
  if (plain_) return area;
  float fine[4];
  float coarse[4];
  float textures[4];
  for (int i = 0; i < 4; ++i) {
    fine[i] = weights_.fine[quadrant][i] * static_cast<float>(sums.squared_errors[i]);
    coarse[i] = coarse_error(sums.squared_pair_errors[i], sums.errors[i]);
    textures[i] = texture_of(sums.squared_pixels[i], source_sums_[quadrant][i] - sums.errors[i]);
  }
  area.fine = total(fine);
  const float of_mean = tuning_.weight_of_8x8 / 64 * squared(total(sums.errors));
  area.error = area.fine + weights_.coarse[quadrant] * (total(coarse) + of_mean);
  add_loss(area, quadrant, total(source_textures_[quadrant]), total(textures), 1);
  return area;
}

// The kernel also reads the three blocks to the right and below, which lie within any buffer of blocks.
Area ErrorMeasure::of_block(int block, const Pixel* pixels) const {
  QuarterSums sums;
  table_.quarter_sums(source_ + block_offset(block), pixels, sums);
  Area area;
  area.error = area.squared = static_cast<float>(sums.squared_errors[0]);
  if (plain_) return area;
  const int quadrant = quadrant_of(block);
  const int quarter = quarter_of(block);
  area.fine = weights_.fine[quadrant][quarter] * area.squared;
  const float of_mean = tuning_.weight_of_8x8 / 64 * squared(sums.errors[0]);
  area.error = area.fine + weights_.coarse[quadrant] *
                               (coarse_error(sums.squared_pair_errors[0], sums.errors[0]) + of_mean);
  add_loss(area, quadrant, source_textures_[quadrant][quarter],
           texture_of(sums.squared_pixels[0], source_sums_[quadrant][quarter] - sums.errors[0]), 0.5F);
  return area;
}

float ErrorMeasure::of_luma(const Pixel* pixels, Quadrants& quadrants) const {
  if (plain_) return static_cast<float>(table_.ssd(source_, kBlockStride, pixels, kBlockStride, 16));
  float error = 0;
  for (int q = 0; q < 4; ++q) {
    quadrants[q] = of_quadrant(q, pixels + quadrant_offset(q));
    error += quadrants[q].error;
  }
  return error;
}

BlockWeights ErrorMeasure::luma_dc_weights() const {
  if (plain_) return {};
  float fine = 0;
  for (const auto& quarters : weights_.fine) fine += total(quarters) / 16;
  return {fine, total(weights_.coarse) / 4 / fine};
}

}  // namespace mvrc
