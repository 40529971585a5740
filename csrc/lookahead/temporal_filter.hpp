// Moves a much-used picture towards the motion-compensated mean of its neighbours. That removes noise
// which would be coded once and then predict nothing. No pixel moves by more than its JND.
#pragma once

#include "lookahead/motion_field.hpp"

namespace mvrc {

class TemporalFilter : public InputTask {
 public:
  struct Neighbour {
    std::shared_ptr<Source> source;
    std::shared_ptr<MotionField> field;  // from the picture to it, at level 0
  };

  // `tolerance` is the deviation of a match, in grey levels, that halves its weight.
  TemporalFilter(const std::shared_ptr<Source>& picture, const std::vector<Neighbour>& neighbours,
                 float tolerance);

 private:
  struct Totals {
    int16_t differences[kMacroblockPixels];
    int weights[4];
  };

  void run_step(int step) override;
  void gather(const Source& neighbour, const MotionField& field);
  void add_match(Totals& totals, const Pixel* source, const Pixel* match) const;
  void blend();

  const Source* picture_;
  std::vector<std::pair<const Source*, const MotionField*>> neighbours_;
  float tolerance_;
  std::shared_ptr<Pixel> memory_;
  Totals* totals_ = nullptr;
};

}  // namespace mvrc
