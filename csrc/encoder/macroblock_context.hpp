// The macroblock being decided, and one way of coding it.
#pragma once

#include <cstring>
#include <limits>

#include "constants.hpp"
#include "encoder/error_measure.hpp"
#include "syntax/macroblock_syntax.hpp"

namespace mvrc {

constexpr float kInfiniteCost = std::numeric_limits<float>::max() / 4;

struct MacroblockContext {
  MacroblockContext(const Kernels& table, const Tuning& tuning) : error(table, tuning, source) {}

  alignas(32) Pixel source[kMacroblockPixels] = {};
  ErrorMeasure error;
  int mb_x = 0;
  int mb_y = 0;
  int index = 0;
  Neighbours around{};
  SliceState slice;
  const ContextStates* states = nullptr;
  int qp = 0;
  float lambda = 0;               // the squared error that one bit is worth
  int search_lambda16 = 0;        // sixteen times the SAD or SATD that one bit is worth
  bool large_modes_only = false;  // skip, direct and 16×16

  [[nodiscard]] int satd_of_bits(float bits) const {
    return static_cast<int>(bits * static_cast<float>(search_lambda16)) >> 4;
  }

  // λ times the bits of the syntax that `write` gives a MacroblockSyntax for `mb`.
  template <class Write>
  [[nodiscard]] float price(const Macroblock& mb, Write write) const {
    BitCounter counter(*states);
    MacroblockSyntax syntax(counter, slice, around, mb);
    write(syntax);
    return lambda * counter.bits();
  }
  [[nodiscard]] float prediction_price(const Macroblock& mb) const {
    return price(mb, [](auto& syntax) { syntax.prediction(); });
  }
  [[nodiscard]] float residual_header_price(const Macroblock& mb) const {
    return price(mb, [](auto& syntax) { syntax.residual_header(); });
  }
};

// Costs are J = error + λ·bits.
struct Candidate {
  alignas(32) Pixel prediction[kMacroblockPixels];
  Quadrants quadrants;  // of that prediction
  Macroblock mb;
  Residual residual;
  float cost = kInfiniteCost;
  float bare_cost = 0;      // of an inter prediction and its syntax, without any residual
  float chroma_change = 0;  // what the chroma residual adds to the cost

  void predict_like(const Candidate& other) {
    std::memcpy(prediction, other.prediction, kMacroblockPixels);
    quadrants = other.quadrants;
  }
};

// The best candidate so far, and room for the next one.
class Candidates {
 public:
  Candidates() = default;
  Candidates(const Candidates&) = delete;
  Candidates& operator=(const Candidates&) = delete;
  ~Candidates() = default;

  void clear() { best_->cost = kInfiniteCost; }
  [[nodiscard]] Candidate& best() const { return *best_; }
  [[nodiscard]] Candidate& trial() const { return *trial_; }
  bool keep_trial_if_better() {
    const bool wins = trial_->cost < best_->cost;
    if (wins) std::swap(best_, trial_);
    return wins;
  }

 private:
  Candidate slots_[2];
  Candidate* best_ = &slots_[0];
  Candidate* trial_ = &slots_[1];
};

}  // namespace mvrc
