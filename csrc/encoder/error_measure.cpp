#include "encoder/error_measure.hpp"

#include <cmath>

namespace mvrc {
namespace {

alignas(32) constexpr Pixel kBlack[kChromaOffset] = {};
alignas(32) constexpr int16_t kNoThresholds[64] = {};
constexpr float kAmplitudePerDeviation = 7.75F;  // a quadrant's texture lies in 60 coefficients

constexpr float squared(int value) { return static_cast<float>(value) * static_cast<float>(value); }
constexpr float texture_of(int squared_pixels, int sum) {
  return static_cast<float>(squared_pixels) - squared(sum) / 16;
}

// Of one quadrant's four quarters.
template <class Term>
MVRC_INLINE auto sum_quarters(Term term) {
  return (term(0) + term(2)) + (term(1) + term(3));
}

// By value, unlike the library's, or the compiler leaves a branch.
MVRC_INLINE float least(float a, float b) { return a < b ? a : b; }
MVRC_INLINE float positive(float value) { return (value + std::abs(value)) / 2; }

}  // namespace

ErrorMeasure::ErrorMeasure(const Kernels& table, const Tuning& tuning, const Pixel* source)
    : table_(table), tuning_(tuning), source_(source) {
  weights_.chroma = tuning.chroma_weight;
}

void ErrorMeasure::follow(const ErrorWeights& weights, float lambda, SliceType type) {
  plain_ = false;
  weights_ = weights;
  const float share = type == SliceType::kB ? 1 : tuning_.anchor_texture_share;
  has_source8_ = has_source4_ = false;
  table_.quadrant_sums(source_, kBlack, source_sums_);
  const float squared_weight = share * tuning_.texture_weight;
  const float slope = share * tuning_.texture_slope;
  for (int q = 0; q < 4; ++q) {
    source_textures_[q] = sum_quarters(
        [&](int i) { return texture_of(source_sums_.squared_errors[i][q], source_sums_.errors[i][q]); });
    const float weight = sum_quarters([&](int i) { return weights_.fine[i][q]; }) / 4;
    const float per_amplitude = std::sqrt(lambda * weight);
    losses_.squared[q] = weight * squared_weight;
    losses_.linear[q] = per_amplitude * slope;
    losses_.of_dither[q] = per_amplitude * tuning_.dither_slope;
  }
}

const int16_t* ErrorMeasure::source8(int quadrant) const {
  uint64_t masks[4];
  if (!has_source8_) table_.forward8_luma(source8_[0], source_, kBlack, kNoThresholds, masks);
  has_source8_ = true;
  return source8_[quadrant];
}

const int16_t* ErrorMeasure::source4(int block) const {
  for (int first = 0; first < 16 && !has_source4_; first += 4)
    table_.forward4_row(source4_[first], source_ + block_offset(first), kBlack, kNoThresholds);
  has_source4_ = true;
  return source4_[block];
}

MVRC_INLINE void ErrorMeasure::add_loss(Area& area, int quadrant, float wanted, float texture,
                                        float side) const {
  const float amplitude = std::sqrt(texture);
  const float missing = positive(std::sqrt(wanted) - amplitude);
  const float dither =
      least(positive(side * kAmplitudePerDeviation * tuning_.dither_deviation - amplitude), missing);
  area.texture_lacking = positive(wanted - texture);
  area.lost = missing * (losses_.squared[quadrant] * missing + side * losses_.linear[quadrant]) +
              side * losses_.of_dither[quadrant] * dither;
  area.error += area.lost;
}

MVRC_INLINE Area ErrorMeasure::quadrant_area(int quadrant, const QuadrantSums& sums) const {
  const auto error = [&](int i) { return sums.errors[i][quadrant]; };
  const auto squared_error = [&](int i) { return static_cast<float>(sums.squared_errors[i][quadrant]); };
  Area area;
  area.squared = sum_quarters(squared_error);
  area.fine = sum_quarters([&](int i) { return weights_.fine[i][quadrant] * squared_error(i); });
  const float coarse = tuning_.weight_of_2x2 / 4 * static_cast<float>(sums.squared_pair_errors[quadrant]) +
                       tuning_.weight_of_4x4 / 16 * sum_quarters([&](int i) { return squared(error(i)); }) +
                       tuning_.weight_of_8x8 / 64 * squared(sum_quarters(error));
  area.error = area.fine + weights_.coarse[quadrant] * coarse;
  const float of_means =
      sum_quarters([&](int i) { return squared(source_sums_.errors[i][quadrant] - error(i)) / 16; });
  add_loss(area, quadrant, source_textures_[quadrant],
           positive(static_cast<float>(sums.squared_pixels[quadrant]) - of_means), 1);
  return area;
}

Area ErrorMeasure::of_quadrant(int quadrant, const Pixel* pixels) const {
  QuarterSums quarters;
  table_.quarter_sums(source_ + quadrant_offset(quadrant), pixels, quarters);
  if (plain_) return {static_cast<float>(total(quarters.squared_errors))};
  QuadrantSums sums;
  for (int i = 0; i < 4; ++i) {
    sums.squared_errors[i][quadrant] = quarters.squared_errors[i];
    sums.errors[i][quadrant] = quarters.errors[i];
  }
  sums.squared_pixels[quadrant] = total(quarters.squared_pixels);
  sums.squared_pair_errors[quadrant] = total(quarters.squared_pair_errors);
  return quadrant_area(quadrant, sums);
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
  area.fine = weights_.fine[quarter][quadrant] * area.squared;
  const float coarse = tuning_.weight_of_2x2 / 4 * static_cast<float>(sums.squared_pair_errors[0]) +
                       (tuning_.weight_of_4x4 / 16 + tuning_.weight_of_8x8 / 64) * squared(sums.errors[0]);
  area.error = area.fine + weights_.coarse[quadrant] * coarse;
  const int source_sum = source_sums_.errors[quarter][quadrant];
  add_loss(area, quadrant, texture_of(source_sums_.squared_errors[quarter][quadrant], source_sum),
           texture_of(sums.squared_pixels[0], source_sum - sums.errors[0]), 0.5F);
  return area;
}

Quadrants ErrorMeasure::of_luma(const Pixel* pixels) const {
  Quadrants quadrants{};
  if (plain_) {  // only the sum is asked for
    std::ranges::fill(quadrants.error,
                      static_cast<float>(table_.ssd(source_, kBlockStride, pixels, kBlockStride, 16)) / 4);
    return quadrants;
  }
  QuadrantSums sums;
  table_.quadrant_sums(source_, pixels, sums);
  for (int q = 0; q < 4; ++q) {
    const Area area = quadrant_area(q, sums);
    quadrants.error[q] = area.error;
    quadrants.squared[q] = area.squared;
    quadrants.fine[q] = area.fine;
    quadrants.lost[q] = area.lost;
    quadrants.texture_lacking[q] = area.texture_lacking;
  }
  return quadrants;
}

BlockWeights ErrorMeasure::luma_dc_weights() const {
  if (plain_) return {};
  float fine = 0;
  for (const auto& quarters : weights_.fine) fine += total(quarters) / 16;
  return {fine, total(weights_.coarse) / 4 / fine};
}

}  // namespace mvrc
