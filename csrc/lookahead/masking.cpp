#include "lookahead/masking.hpp"

#include <cmath>
#include <numeric>

#include "kernels/portable_math.hpp"

namespace mvrc {
namespace {

// Offsets are zero at these, which are about the medians of natural pictures.
constexpr float kUsualVariance = 128;
constexpr float kUsualCoarseVariance = 128;
constexpr float kUsualBjnd = 3;

// Contrast masking: the square of JND grows with the variance, up to a ceiling. These are its inverse.
float fine_visibility(float per_variance, const Tuning& tuning) {
  return (per_variance + 1 / tuning.masking_ceiling) / (1 / kUsualVariance + 1 / tuning.masking_ceiling);
}

float coarse_visibility(float variance, const Tuning& tuning) {
  return (1 / (variance + tuning.coarse_flat_variance) + 1 / tuning.coarse_ceiling) /
         (1 / kUsualCoarseVariance + 1 / tuning.coarse_ceiling);
}

float visibility(const Texture& texture, const Tuning& tuning) {
  float coarse = 0;
  for (const float variance : texture.coarse_variance) coarse += coarse_visibility(variance, tuning) / 4;
  return (1 - tuning.coarse_share) * fine_visibility(1 / texture.variance, tuning) +
         tuning.coarse_share * coarse;
}

// The papers' luminance adaptation: JND against that of mid-grey.
float luminance_factor(float mean) { return 1 + std::max({(60 - mean) / 150, 0.0F, (mean - 170) / 425}); }

// A_C of Zhao et al., with the edge height taken as the deviation of the block.
float binocular_threshold(const Texture& other) {
  const float bg = other.mean;
  const float limit = bg < 48 ? 0.0027F * bg * (bg - 96) + 8 : 0.0001F * bg * (bg - 32) + 1.7F;
  return limit + (0.07F - 1e-6F * bg * (0.7F * bg + 32)) * std::sqrt(other.variance);
}

}  // namespace

MaskingTask::MaskingTask(const std::shared_ptr<Source>& picture, const std::shared_ptr<Source>& other,
                         const std::shared_ptr<MotionField>& disparity)
    : Task(Kind::kAnalysis, 1),
      picture_(picture.get()),
      other_(disparity ? other.get() : nullptr),
      disparity_(disparity.get()) {
  depend_on(picture);
  if (other_ == nullptr) return;
  depend_on(other);
  depend_on(disparity);
}

double MaskingTask::mean() const {
  return std::accumulate(offsets_.begin(), offsets_.end(), 0.0) / static_cast<double>(offsets_.size());
}

ErrorWeights MaskingTask::weights(int index) const {
  const Texture& texture = picture_->texture().macroblocks[index];
  const float seen = visibility(texture, tuning());
  const float scale = tuning().luma_weight / seen;
  ErrorWeights weights{};
  for (int i = 0; i < 16; ++i) {
    weights.fine[i / 4][i % 4] =
        scale * fine_visibility(inverse_variance(texture.flatness[i], tuning().flat_variance), tuning());
  }
  for (int q = 0; q < 4; ++q) {
    weights.coarse[q] = scale * coarse_visibility(texture.coarse_variance[q], tuning());
  }
  // Detail in luma hides errors of colour only in part. Where it is flat or dark, they show as blotches.
  const float flatness = portable_log2(seen);
  const float darkness = std::max(0.0F, 1 - texture.mean / tuning().dark_level);
  weights.chroma =
      tuning().chroma_weight * (1 + tuning().dark_chroma_weight * darkness) *
      portable_exp2(flatness * (flatness < 0 ? -tuning().chroma_unmasking : tuning().flat_chroma_growth));
  return weights;
}

void MaskingTask::run_step(int /*step*/) {
  const Workspace& space = picture_->space();
  offsets_.resize(space.macroblocks());
  for (int i = 0; i < space.macroblocks(); ++i) {
    const Texture& texture = picture_->texture().macroblocks[i];
    offsets_[i] = tuning().luminance_masking * portable_log2(luminance_factor(texture.mean)) -
                  tuning().contrast_masking * portable_log2(visibility(texture, tuning()));
    if (other_ == nullptr) continue;
    const Mv mv = disparity_->matches()[i].mv;
    const int column = std::clamp(i % space.mb_width + ((mv.x + 32) >> 6), 0, space.mb_width - 1);
    const int row = std::clamp(i / space.mb_width + ((mv.y + 32) >> 6), 0, space.mb_height - 1);
    bjnds_.push_back(binocular_threshold(other_->texture().macroblocks[row * space.mb_width + column]));
    offsets_[i] += tuning().binocular_masking * portable_log2(bjnds_[i] / kUsualBjnd);
  }
}

}  // namespace mvrc
