// Where each block of one picture is found in another, by a search down the pyramid.
#pragma once

#include "lookahead/source.hpp"
#include "search/reference_planes.hpp"

namespace mvrc {

// In eighths of a pixel of its level: at level 0 that is quarter samples of the picture.
struct Match {
  Mv mv;
  uint16_t cost = 0;  // SATD and the vector's price
  uint16_t price = 0;
};

class MotionField : public Task {
 public:
  // The coarse field, at level 1. `reach` is that of the full search at the top of the pyramid, in its
  // pixels.
  MotionField(const std::shared_ptr<Source>& picture, const std::shared_ptr<Source>& reference, Offset reach);
  // The fine field, at level 0, from the coarse one of the same pictures.
  MotionField(const std::shared_ptr<Source>& picture, const std::shared_ptr<Source>& reference,
              const std::shared_ptr<MotionField>& coarse);

  [[nodiscard]] int level() const { return level_; }
  [[nodiscard]] const std::vector<Match>& matches() const { return matches_; }
  [[nodiscard]] Weight weight() const { return weight_; }

 private:
  void run_step(int step) override;
  void search_coarse();

  // Inputs: alive until the task ends.
  const Source* picture_;
  const Source* reference_;
  const MotionField* coarse_ = nullptr;
  Offset reach_;
  int level_;
  std::vector<Match> matches_;
  Weight weight_;
};

// The 8×8 block that a match points to, unweighted.
inline void predict_block(const Kernels& table, const Plane& reference, int column, int row, Mv mv,
                          Pixel* block) {
  table.bilinear(block, reference.at(8 * column + (mv.x >> 3), 8 * row + (mv.y >> 3)), reference.stride(),
                 mv.x & 7, mv.y & 7);
}

}  // namespace mvrc
