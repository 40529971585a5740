// Whether a picture is predicted better from the one before it than that one is from it.
//
// In a camera's own pictures neither direction is better. A video that was compressed in P pictures alone is
// made of forward predictions, which show only at full size and with the standard's own interpolation.
#pragma once

#include "lookahead/motion_field.hpp"

namespace mvrc {

class DirectionProbe : public Task {
 public:
  // `coarse` is the field from the picture to the one before.
  DirectionProbe(const std::shared_ptr<Source>& picture, const std::shared_ptr<Source>& previous,
                 const std::shared_ptr<MotionField>& coarse);

  // The mean of log2(backward SAD/forward SAD), over a sample of macroblocks.
  [[nodiscard]] float forward_lead() const { return forward_lead_; }

 private:
  void run_step(int step) override;
  [[nodiscard]] int least_sad(const Plane& luma, const Plane& reference, Offset at, Offset start) const;

  const Source* picture_;
  const Source* previous_;
  const MotionField* coarse_;
  float forward_lead_ = 0;
};

}  // namespace mvrc
