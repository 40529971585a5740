// Which edges of a macroblock row are filtered, and how strongly (8.7).
#pragma once

#include "encoder/references.hpp"
#include "encoder/step_tables.hpp"

namespace mvrc {

class Deblocker {
 public:
  Deblocker(const Kernels& table, const References& references, const Planes& picture,
            const Macroblock* macroblocks, int mb_width, const StepTables& steps, int offset_div2);

  void filter_row(int mb_y) const;

 private:
  void filter_edges(int mb_x, int mb_y, EdgeDirection direction) const;
  // bS of the four parts of an edge, a byte each.
  [[nodiscard]] uint32_t strengths(const Macroblock& before, const Macroblock& mb, EdgeDirection direction,
                                   int edge) const;
  [[nodiscard]] bool motion_differs(const Motion& p, const Motion& q) const;
  [[nodiscard]] EdgeStrength thresholds(int qp, uint32_t strengths) const;

  const Kernels& table_;
  const Planes& picture_;
  const Macroblock* macroblocks_;
  int mb_width_;
  int filter_offset_;
  const void* pictures_[2][kMaxListSize + 1] =
      {};  // by ref_idx + 1: what counts is the picture, not its index
  uint8_t chroma_qps_[kMaxQp + 1] = {};
};

}  // namespace mvrc
