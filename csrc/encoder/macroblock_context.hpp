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
  const Macroblock* other_eye = &kUnavailableMacroblock;  // the match in a view that is coded already
  const ContextStates* states = nullptr;
  int qp = 0;
  float lambda = 0;               // the squared error that one bit is worth
  float bits_per_cost = 0;        // for thresholds, so that they mean the same under any error measure
  int search_lambda16 = 0;        // sixteen times the SAD or SATD that one bit is worth
  float bjnd = 0;                 // the error, in grey levels, that the other eye hides
  bool large_modes_only = false;  // skip, direct and 16×16

  [[nodiscard]] float in_bits(float cost) const { return cost * bits_per_cost; }

  // How many of the macroblocks that this one likely resembles pass the test.
  template <class Test>
  [[nodiscard]] int count_around(Test test) const {
    return int{test(*around.left)} + int{test(*around.top)} + int{test(*around.top_right)} +
           int{test(*other_eye)};
  }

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
  Quadrants quadrants;   // of that prediction
  float bare_error = 0;  // its whole error, if it is an inter one
  Macroblock mb;
  Residual residual;
  float cost = kInfiniteCost;
  float bare_cost = 0;      // of an inter prediction and its syntax, without any residual
  float estimate = 0;       // of the cost, while it waits for its residual
  float chroma_change = 0;  // what the chroma residual adds to the cost

  void predict_like(const Candidate& other) {
    std::memcpy(prediction, other.prediction, kMacroblockPixels);
    quadrants = other.quadrants;
    bare_error = other.bare_error;
  }
};

// The best candidate so far, room for the next one, and a shortlist of those that still lack a residual.
class Candidates {
 public:
  Candidates() {
    for (int i = 0; i < kShortlist; ++i) waiting_[i] = &slots_[2 + i];
  }
  Candidates(const Candidates&) = delete;
  Candidates& operator=(const Candidates&) = delete;
  ~Candidates() = default;

  void clear() {
    best_->cost = kInfiniteCost;
    waiting_count_ = 0;
  }
  [[nodiscard]] Candidate& best() const { return *best_; }
  [[nodiscard]] Candidate& trial() const { return *trial_; }
  bool keep_trial_if_better() {
    const bool wins = trial_->cost < best_->cost;
    if (wins) std::swap(best_, trial_);
    return wins;
  }

  template <class Try>
  float gain_of(Try try_more) {
    const float before = best_->cost;
    try_more();
    return before - best_->cost;
  }

  // The list stays in order of the estimates, and a full one loses its worst.
  void shortlist_trial() {
    if (waiting_count_ == kShortlist && trial_->estimate >= waiting_[kShortlist - 1]->estimate) return;
    int at = std::min(waiting_count_, kShortlist - 1);
    waiting_count_ = at + 1;
    std::swap(trial_, waiting_[at]);
    for (; at > 0 && waiting_[at]->estimate < waiting_[at - 1]->estimate; --at)
      std::swap(waiting_[at], waiting_[at - 1]);
  }
  // Empties the list. Each whose estimate is within the limit is the trial for one call of `complete`.
  template <class Complete>
  void take_shortlist(float limit, Complete complete) {
    for (int i = 0; i < waiting_count_ && waiting_[i]->estimate <= limit; ++i) {
      std::swap(trial_, waiting_[i]);
      complete();
    }
    waiting_count_ = 0;
  }

 private:
  static constexpr int kShortlist = 4;

  Candidate slots_[2 + kShortlist];
  Candidate* best_ = &slots_[0];
  Candidate* trial_ = &slots_[1];
  Candidate* waiting_[kShortlist];
  int waiting_count_ = 0;
};

}  // namespace mvrc
