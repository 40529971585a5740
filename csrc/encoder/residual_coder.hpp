// Turns the difference between a macroblock and a prediction into levels, and levels back into pixels.
#pragma once

#include "encoder/macroblock_context.hpp"
#include "encoder/quantiser.hpp"

namespace mvrc {

// Each `code_` function fills its part of a candidate's residual, cbp and coded flags, and returns the
// change in J against sending nothing for that part.
class ResidualCoder {
 public:
  ResidualCoder(const Kernels& table, const Effort& effort, const StepTables& steps,
                const MacroblockContext& context)
      : table_(table), effort_(effort), steps_(steps), context_(context), quantiser_(effort.dead_zone) {}

  // Call once the context has its QP.
  void begin_macroblock();
  void learn(const ContextStates& states) { quantiser_.learn(states); }

  float code_luma8(Candidate& candidate) const;
  float code_luma4(Candidate& candidate) const;
  float code_luma16(Candidate& candidate) const;
  float code_chroma(Candidate& candidate) const;

  // One block of an Intra4 or Intra8 macroblock, whose flags so far are `coded`. Returns its whole J.
  template <int kSize>
  float code_intra_block(int block, uint32_t coded, const Pixel* prediction, int16_t* levels,
                         uint64_t& mask) const;
  template <int kSize>
  void add_block(Pixel* pixels, Stride stride, const int16_t* levels, uint64_t mask) const;

  // Adds the residual to a copy of the prediction.
  void reconstruct(const Candidate& candidate, Pixel* pixels) const;

 private:
  template <Category kCategory>
  Change code_flagged(const StepTable& steps, const BlockWeights& weights, int increment,
                      const int16_t* coefficients, uint64_t candidates, int16_t* levels,
                      uint64_t& mask) const;
  float settle_luma(Candidate& candidate, const Change* changes, uint32_t coded, bool transform8) const;
  // How the error of each quadrant changes with the luma residual. Squared error is the same in the
  // coefficients as in the pixels; the other terms show only in the pixels.
  [[nodiscard]] std::array<float, 4> error_changes(const Candidate& candidate) const;
  void reconstruct_luma(const Candidate& candidate, Pixel* pixels) const;
  void reconstruct_luma8(const Candidate& candidate, Pixel* pixels) const;
  void reconstruct_luma4(const Candidate& candidate, Pixel* pixels) const;
  void reconstruct_chroma(const Candidate& candidate, Pixel* pixels) const;

  const Kernels& table_;
  const Effort& effort_;
  const StepTables& steps_;
  const MacroblockContext& context_;
  Quantiser quantiser_;
  const StepTable* steps4_ = nullptr;
  const StepTable* steps8_ = nullptr;
  const StepTable* chroma_steps_ = nullptr;
};

}  // namespace mvrc
