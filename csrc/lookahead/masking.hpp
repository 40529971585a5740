// QP offsets from the level of JND, and in a dependent view also from BJND.
#pragma once

#include <span>

#include "lookahead/motion_field.hpp"

namespace mvrc {

struct Masking {
  float contrast = 0;   // QP for each doubling of variance
  float floor = 0;      // variance well below this masks nothing
  float ceiling = 0;    // and far above this it is edges, which mask no more
  float binocular = 0;  // QP for each doubling of BJND
};

class MaskingJob : public Job {
 public:
  // `other` and its `disparity` are null for the base view.
  MaskingJob(const std::shared_ptr<Source>& picture, const std::shared_ptr<Source>& other,
             const std::shared_ptr<MotionField>& disparity, const Masking& masking);

  [[nodiscard]] std::span<const float> offsets() const { return offsets_; }
  [[nodiscard]] double mean() const;

 private:
  void run_step(int step) override;

  const Source* picture_;
  const Source* other_;
  const MotionField* disparity_;
  Masking masking_;
  std::vector<float> offsets_;
};

}  // namespace mvrc
