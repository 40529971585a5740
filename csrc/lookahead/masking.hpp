// How visible errors are, from the level of JND and in a dependent view also from BJND: a QP offset for each
// macroblock, and a weight for each of its 4×4 blocks.
#pragma once

#include <span>

#include "lookahead/motion_field.hpp"

namespace mvrc {

class MaskingTask : public Task {
 public:
  // `other` and its `disparity` are null for the base view.
  MaskingTask(const std::shared_ptr<Source>& picture, const std::shared_ptr<Source>& other,
              const std::shared_ptr<MotionField>& disparity);

  [[nodiscard]] std::span<const float> offsets() const { return offsets_; }
  [[nodiscard]] double mean() const;
  void weigh_blocks(int index, std::span<float, 16> weights) const;
  [[nodiscard]] const Tuning& settings() const { return picture_->space().tuning; }
  [[nodiscard]] const Source& picture() const { return *picture_; }

 private:
  void run_step(int step) override;

  const Source* picture_;
  const Source* other_;
  const MotionField* disparity_;
  std::vector<float> offsets_;
};

}  // namespace mvrc
