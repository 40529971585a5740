// Rate-distortion optimised quantisation of one block, and its inverse (8.5.9 to 8.5.13).
//
// It works on orthonormal coefficients, where squared error equals that of the pixels, so a candidate is
// priced without being reconstructed. Only coefficients above about half a step are ever visited.
#pragma once

#include "encoder/step_tables.hpp"
#include "syntax/residual_syntax.hpp"

namespace mvrc {

// How a block's error counts; see error_measure.hpp.
struct BlockWeights {
  float fine = 1;
  float coarse = 0;                 // this and the next are relative to `fine`
  float pull = 0;                   // the reward for a unit of texture
  const int16_t* source = nullptr;  // the source's own coefficients, for the pull
};

// What a block's levels change in J, as far as the coefficients tell.
struct Change {
  float cost = 0;
  float error = 0;  // its part of the cost

  void operator+=(const Change& other) {
    cost += other.cost;
    error += other.error;
  }
  [[nodiscard]] float price() const { return cost - error; }
};

class Quantiser {
 public:
  // With a `dead_zone`, in steps, it only rounds, as a plain quantiser does.
  explicit Quantiser(float dead_zone) : dead_zone_(dead_zone) {}

  // Takes its bit costs from these contexts until the next call.
  void learn(const ContextStates& states);

  // Chooses the levels of the `candidates` among a block's coefficients. `flag_bits` is what having any
  // level adds to the flags that announce the block. The mask is empty where no level pays. The error here
  // is the one of error_measure.hpp as nearly as single coefficients tell it, with a linear reward for
  // texture.
  template <Category kCategory>
  MVRC_INLINE Change quantise(const StepTable& steps, const BlockWeights& weights, float lambda,
                              float flag_bits, const int16_t* coefficients, uint64_t candidates,
                              int16_t* levels, uint64_t& mask) const {
    mask = 0;
    if (candidates == 0) return {};
    return choose_levels<kCategory>(steps, weights, lambda / weights.fine, flag_bits, coefficients,
                                    candidates, levels, mask);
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
  Change choose_levels(const StepTable& steps, const BlockWeights& weights, float lambda, float flag_bits,
                       const int16_t* coefficients, uint64_t candidates, int16_t* levels,
                       uint64_t& mask) const;

  float dead_zone_;
  Rates rates_[kCategories] = {};
};

// Writes the scaled coefficients of the levels into a zeroed block. DC categories are only put in place:
// they are scaled after their Hadamard transform.
template <Category kCategory>
void dequantise(const StepTable& steps, const int16_t* levels, uint64_t mask, int16_t* coefficients);

}  // namespace mvrc
