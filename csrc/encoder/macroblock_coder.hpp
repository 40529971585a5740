// Codes the macroblocks of one picture in order: decides, writes and reconstructs each.
#pragma once

#include "encoder/inter_decision.hpp"
#include "encoder/intra_decision.hpp"

namespace mvrc {

struct MacroblockCost {
  int header_bits = 0;
  int texture_bits = 0;
  int qp = 0;          // as chosen, even where no residual carries it into the stream
  int sad = 0;         // of the luma prediction
  int luma_error = 0;  // squared, before deblocking
};

struct SliceData {
  int first_mb = 0;
  int qp = 0;
  int64_t bins = 0;
  std::vector<uint8_t> bytes;
};

class MacroblockCoder {
 public:
  // `masking` is null where every error counts alike.
  MacroblockCoder(const Workspace& space, const Effort& effort, const StepTables& steps, SliceType type,
                  const MaskingTask* masking, const References& references, const Planes& source,
                  const Planes& picture, Macroblock* macroblocks);

  // `flexible` lets the previous QP stand in for a close one.
  MacroblockCost code(int mb_x, int mb_y, float qp, bool flexible, bool large_modes_only);
  // Ends the slice after the last macroblock coded; the next one starts a new slice, and a new row.
  SliceData finish_slice();

  [[nodiscard]] int64_t bits_in_slice() const { return in_slice_ ? writer_.bits() : 0; }
  [[nodiscard]] float last_error() const { return last_error_; }
  [[nodiscard]] const Pixel* last_prediction() const { return candidates_.best().prediction; }

 private:
  void move_to(int mb_x, int mb_y);
  void set_qp(float qp, bool flexible);
  void start_slice();
  Candidate& decide(float qp);
  [[nodiscard]] bool too_long(const Candidate& candidate);
  void replace_with_pcm(Candidate& candidate) const;
  MacroblockCost write(CabacWriter& writer, const Candidate& candidate) const;

  const Workspace& space_;
  const Kernels& table_;
  Effort effort_;
  const MaskingTask* masking_;
  const References& references_;
  const Planes& source_;
  const Planes& picture_;
  Macroblock* macroblocks_;
  MacroblockContext context_;
  Candidates candidates_;
  Payoffs payoffs_;
  ResidualCoder residual_;
  IntraDecision intra_;
  InterDecision inter_;
  CabacWriter writer_;
  CabacWriter trial_writer_;
  SliceData slice_;
  bool in_slice_ = false;
  int unlearnt_bits_ = 0;
  float last_error_ = 0;
};

}  // namespace mvrc
