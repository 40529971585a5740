#include "lookahead/masking.hpp"

#include <cmath>
#include <numeric>

#include "kernels/portable_math.hpp"

namespace mvrc {
namespace {

// Offsets are zero at these, which are about the medians of natural pictures.
constexpr float kUsualVariance = 128;
constexpr float kUsualBjnd = 3;

// Contrast masking: the square of JND grows with the variance, up to a ceiling. This is its inverse.
float visibility(float per_variance, const Tuning& tuning) {
  return per_variance + 1 / tuning.masking_ceiling;
}

float masking_level(float variance, const Tuning& tuning) {
  return -portable_log2(visibility(1 / variance, tuning));
}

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

void MaskingTask::weigh_blocks(int index, std::span<float, 16> weights) const {
  const Texture& texture = picture_->texture().macroblocks[index];
  const float scale = settings().luma_weight / visibility(1 / texture.variance, settings());
  for (int block = 0; block < 16; ++block)
    weights[block] = scale * visibility(inverse_variance(texture.flatness[block]), settings());
}

void MaskingTask::run_step(int /*step*/) {
  const Workspace& space = picture_->space();
  const float usual = masking_level(kUsualVariance, settings());
  offsets_.resize(space.macroblocks());
  for (int i = 0; i < space.macroblocks(); ++i) {
    offsets_[i] = settings().contrast_masking *
                  (masking_level(picture_->texture().macroblocks[i].variance, settings()) - usual);
    if (other_ == nullptr) continue;
    const Mv mv = disparity_->matches()[i].mv;
    const int column = std::clamp(i % space.mb_width + ((mv.x + 32) >> 6), 0, space.mb_width - 1);
    const int row = std::clamp(i / space.mb_width + ((mv.y + 32) >> 6), 0, space.mb_height - 1);
    offsets_[i] +=
        settings().binocular_masking *
        portable_log2(binocular_threshold(other_->texture().macroblocks[row * space.mb_width + column]) /
                      kUsualBjnd);
  }
}

}  // namespace mvrc
