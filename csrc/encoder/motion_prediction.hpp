// Motion vector prediction, skip and spatial direct (8.4.1).
#pragma once

#include "encoder/references.hpp"

namespace mvrc {

class MotionPrediction {
 public:
  void load(const Neighbours& around);

  // Records a partition's motion, for the partitions after it.
  void set(BlockSize size, int quadrant, const Motion& motion) {
    for_each_bit(kPartitionCover[size] << quadrant, [&](int q) { grid_[cell(q)] = motion; });
  }

  // mvpLX (8.4.1.3)
  [[nodiscard]] Mv predict(BlockSize size, int quadrant, int list, int ref) const;
  // The neighbours A, B and C of a partition.
  [[nodiscard]] std::array<const Motion*, 3> neighbours(BlockSize size, int quadrant) const;

  // Fills in the vector differences of an inter macroblock.
  void set_differences(Macroblock& mb);

  // 8.4.1.1
  void infer_skip(Macroblock& mb) const;
  // 8.4.1.2.2. Returns false where decoders disagree: Annex H ignores the motion of an inter-view
  // RefPicList1[0], and plain H.264 does not.
  bool infer_direct(Macroblock& mb, const Reference& colocated, int mb_index) const;

 private:
  static constexpr int8_t kUnavailable = -2;
  static constexpr int cell(int quadrant) { return 5 + quadrant % 2 + quadrant / 2 * 4; }

  // Four columns and three rows: the quadrants, with a border to their left, top and right.
  Motion grid_[12];
};

}  // namespace mvrc
