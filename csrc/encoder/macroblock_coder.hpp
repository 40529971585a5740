// Decides and reconstructs macroblocks, from left to right.
#pragma once

#include "encoder/inter_decision.hpp"
#include "encoder/intra_decision.hpp"
#include "encoder/slice_writer.hpp"

namespace mvrc {

// The picture being coded.
struct CodedArea {
  const Workspace* space = nullptr;
  const StepTables* steps = nullptr;
  const MaskingTask* masking = nullptr;  // null where every error counts alike
  const References* references = nullptr;
  const Planes* source = nullptr;
  const Planes* picture = nullptr;
  Macroblock* macroblocks = nullptr;
  float* errors = nullptr;  // left in each macroblock
  SliceState kind;
};

struct MacroblockRequest {
  int mb_x = 0;
  int mb_y = 0;
  int first_mb = 0;  // of its slice
  float qp = 0;
  bool follows = false;   // the macroblock that this coder decided last, in the same slice
  bool flexible = false;  // that one's QP may stand in for a close one
  bool large_modes_only = false;
};

struct MacroblockOutcome {
  int qp = 0;          // as chosen, even where no residual carries it into the stream
  int sad = 0;         // of the luma prediction
  int luma_error = 0;  // squared, before deblocking
};

constexpr int kPcmBits = 8 * kMacroblockPixels;  // A.3 allows a macroblock 128 bits more than this

inline int whole_qp(float qp) { return std::min(round_to_int(qp), kMaxQp); }

class MacroblockCoder {
 public:
  // A macroblock that would take more than `most_bits` is coded more coarsely, or stored raw.
  MacroblockCoder(const CodedArea& area, const Effort& effort, int most_bits);

  // Bits are priced by these contexts: headers as they change, and levels as they are now.
  void price_by(const ContextStates& states);
  MacroblockOutcome code(const MacroblockRequest& request);
  [[nodiscard]] const Candidate& decided() const { return candidates_.best(); }

 private:
  void move_to(const MacroblockRequest& request);
  void set_qp(float qp, bool flexible);
  Candidate& decide(float qp);
  [[nodiscard]] bool too_long(const Candidate& candidate);
  void replace_with_pcm(Candidate& candidate) const;

  CodedArea area_;
  const Kernels& table_;
  Effort effort_;
  int most_bits_;
  MacroblockContext context_;
  Candidates candidates_;
  Payoffs payoffs_;
  ResidualCoder residual_;
  IntraDecision intra_;
  InterDecision inter_;
  CabacWriter trial_writer_;
};

}  // namespace mvrc
