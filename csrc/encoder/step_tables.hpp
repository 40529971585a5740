// What quantising and scaling take from a stream's QPs and scaling lists (8.5.8, 8.5.9), worked out once.
#pragma once

#include <vector>

#include "constants.hpp"
#include "syntax/macroblock.hpp"

namespace mvrc {

// Of the picture parameter set. Intra and inter blocks share a list, and so do Cb and Cr.
struct Quantisation {
  int chroma_qp_offset = 0;
  std::vector<int> luma4;  // weightScale in raster order; empty for flat
  std::vector<int> chroma4;
  std::vector<int> luma8;
};

// By coefficient position, for one QP and kind of block.
struct StepTable {
  alignas(32) int16_t thresholds[64];
  int32_t level_scale[64];  // LevelScale · 2^(QP/6)
  float to_levels[64];      // from a transform output
  float step_squared[64];
  float coarse[64];   // what a unit of a coefficient's squared error adds to the coarse error,
  float texture[64];  // and a unit of its own energy to the texture; see error_measure.hpp
};

class StepTables {
 public:
  StepTables(const Quantisation& quantisation, const Tuning& tuning);

  // All by the luma QP.
  [[nodiscard]] int chroma_qp(int qp) const { return by_qp_[qp].chroma_qp; }
  [[nodiscard]] const StepTable& luma4(int qp) const { return by_qp_[qp].luma4; }
  [[nodiscard]] const StepTable& luma8(int qp) const { return by_qp_[qp].luma8; }
  [[nodiscard]] const StepTable& chroma(int qp) const { return by_qp_[qp].chroma; }

 private:
  struct Tables {
    StepTable luma4, luma8, chroma;
    int chroma_qp;
  };

  std::vector<Tables> by_qp_;
};

}  // namespace mvrc
