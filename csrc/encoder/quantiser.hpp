// Rate-distortion optimised quantisation of one block, and its inverse (8.5.9 to 8.5.13).
//
// It works on orthonormal coefficients, where squared error equals that of the pixels, so a candidate is
// priced without being reconstructed. Only coefficients above about half a step are ever visited.
#pragma once

#include "syntax/residual_syntax.hpp"

namespace mvrc {

// Table 8-15
int chroma_qp_of(int luma_qp);

// By coefficient position, for one QP and transform size.
struct StepTable {
  alignas(32) int16_t thresholds[64];
  int32_t level_scale[64];  // normAdjust · 2^(QP/6)
  float to_levels[64];      // from a transform output
  float step_squared[64];
};

const StepTable& step_table(int qp, bool transform8);

class Quantiser {
 public:
  // With a `dead_zone`, in steps, it only rounds, as a plain quantiser does.
  explicit Quantiser(float dead_zone) : dead_zone_(dead_zone) {}

  // Takes its bit costs from these contexts until the next call.
  void learn(const ContextStates& states);

  // Chooses the levels of the `candidates` among a block's coefficients. `flag_bits` is what having any
  // level adds to the flags that announce the block, and `weight` is that of its squared error. Returns the
  // change in J against an empty block: negative, or 0 with an empty mask.
  template <Category kCategory>
  MVRC_INLINE float quantise(const StepTable& steps, float weight, float lambda, float flag_bits,
                             const int16_t* coefficients, uint64_t candidates, int16_t* levels,
                             uint64_t& mask) const {
    mask = 0;
    return candidates == 0 ? 0
                           : weight * choose_levels<kCategory>(steps, lambda / weight, flag_bits,
                                                               coefficients, candidates, levels, mask);
  }

  [[nodiscard]] float empty_bits(Category category, int increment) const {
    return rates_[category].empty[increment];
  }
  [[nodiscard]] float flag_bits(Category category, int increment) const {
    return rates_[category].flag[increment];
  }

 private:
  struct Rates {
    float as_last[64];     // the whole significance map if this is the only level
    float as_earlier[64];  // what a level here adds to a map that goes further
    float one[kLevelHistories];
    float two[kLevelHistories];
    float each_more[kLevelHistories];
    float empty[4];  // coded_block_flag = 0
    float flag[4];   // what 1 costs more

    [[nodiscard]] float level(int history, int magnitude) const;
  };

  template <Category kCategory>
  float choose_levels(const StepTable& steps, float lambda, float flag_bits, const int16_t* coefficients,
                      uint64_t candidates, int16_t* levels, uint64_t& mask) const;

  float dead_zone_;
  Rates rates_[kCategories] = {};
};

// Writes the scaled coefficients of the levels into a zeroed block. DC categories are only put in place:
// they are scaled after their Hadamard transform.
template <Category kCategory>
void dequantise(const StepTable& steps, const int16_t* levels, uint64_t mask, int16_t* coefficients);

}  // namespace mvrc
