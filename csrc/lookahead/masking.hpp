// How visible errors are, by the terms of JND and in a dependent view also by BJND: a QP offset for each
// macroblock, and weights for the errors within it.
#pragma once

#include <span>

#include "lookahead/motion_field.hpp"

namespace mvrc {

// Of squared errors in a macroblock, against the visibility that its QP offset stands for.
struct ErrorWeights {
  float fine[4][4];  // of pixels, by quarter and quadrant
  float coarse[4];   // of the means of small areas, by quadrant
  float chroma;
};

class MaskingTask : public Task {
 public:
  // `other` and its `disparity` are null for the base view.
  MaskingTask(const std::shared_ptr<Source>& picture, const std::shared_ptr<Source>& other,
              const std::shared_ptr<MotionField>& disparity);

  [[nodiscard]] std::span<const float> offsets() const { return offsets_; }
  [[nodiscard]] double mean() const;
  [[nodiscard]] ErrorWeights weights(int index) const;
  // In grey levels; 0 in the base view.
  [[nodiscard]] float bjnd(int index) const { return bjnds_.empty() ? 0 : bjnds_[index]; }
  void prefetch_weights(int index) const { prefetch_object(&picture_->texture().macroblocks[index]); }

 private:
  void run_step(int step) override;

  [[nodiscard]] const Tuning& tuning() const { return picture_->space().tuning; }

  const Source* picture_;
  const Source* other_;
  const MotionField* disparity_;
  std::vector<float> offsets_;
  std::vector<float> bjnds_;
};

}  // namespace mvrc
