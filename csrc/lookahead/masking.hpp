// How visible errors are, from the level of JND and in a dependent view also from BJND: a QP offset for each
// macroblock, and a weight for each of its 4×4 blocks.
#pragma once

#include <span>

#include "lookahead/motion_field.hpp"

namespace mvrc {

struct Masking {
  float contrast = 0;       // QP for each doubling of variance
  float ceiling = 0;        // variance far above this is edges, which mask no more
  float binocular = 0;      // QP for each doubling of BJND
  float luma_weight = 0;    // the mean weight of a macroblock's luma; that of chroma is 1
  float contrast_gain = 0;  // these two are explained in contrast.hpp
  float contrast_reach = 0;
};

class MaskingJob : public Job {
 public:
  // `other` and its `disparity` are null for the base view.
  MaskingJob(const std::shared_ptr<Source>& picture, const std::shared_ptr<Source>& other,
             const std::shared_ptr<MotionField>& disparity, const Masking& masking);

  [[nodiscard]] std::span<const float> offsets() const { return offsets_; }
  [[nodiscard]] double mean() const;
  void weigh_blocks(int index, std::span<float, 16> weights) const;
  [[nodiscard]] const Masking& settings() const { return masking_; }
  [[nodiscard]] const Source& picture() const { return *picture_; }

 private:
  void run_step(int step) override;

  const Source* picture_;
  const Source* other_;
  const MotionField* disparity_;
  Masking masking_;
  std::vector<float> offsets_;
};

}  // namespace mvrc
