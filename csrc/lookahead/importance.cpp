#include "lookahead/importance.hpp"

#include <cmath>

#include "kernels/portable_math.hpp"

namespace mvrc {
namespace {

constexpr float kNegligibleCost = 0.01F;

// The importance that a picture has gathered, with a border of one macroblock that nothing reads.
class Gathered {
 public:
  explicit Gathered(const Workspace& space) : columns_(space.mb_width), rows_(space.mb_height) {}

  [[nodiscard]] bool empty() const { return values_.empty(); }
  [[nodiscard]] const float* row(int y) const {
    return &values_[static_cast<size_t>(y + 1) * (columns_ + 2) + 1];
  }
  void release() { values_ = {}; }

  // Shares `amount` among the four macroblocks that the displaced one overlaps.
  void add(int column, int row, Mv mv, float amount) {
    const int x = column + (mv.x >> 6) + 1;
    const int y = row + (mv.y >> 6) + 1;
    if (x < 0 || y < 0 || x > columns_ || y > rows_) return;
    if (empty()) values_.resize(static_cast<size_t>(columns_ + 2) * (rows_ + 2));
    const float right = static_cast<float>(mv.x & 63) / 64;
    const float lower = amount * static_cast<float>(mv.y & 63) / 64;
    float* at = &values_[static_cast<size_t>(y) * (columns_ + 2) + x];
    at[0] += (amount - lower) * (1 - right);
    at[1] += (amount - lower) * right;
    at[columns_ + 2] += lower * (1 - right);
    at[columns_ + 3] += lower * right;
  }

 private:
  int columns_;
  int rows_;
  std::vector<float> values_;
};

// Neighbouring macroblocks, laid out so that the compiler vectorises the arithmetic.
struct Run {
  static constexpr int kLength = 8;
  float inherited[kLength] = {};
  float masking[kLength] = {};
  float cost[kLength] = {};
  float intra_cost[kLength] = {};
  float offset[kLength];
  float passed[kLength];  // back to the references
  int log_cost[kLength];

  // A block that gets no residual keeps all of its reference's error; one whose residual is large against
  // its quantiser step corrects that error along the way. So what it passes back depends on its own QP.
  MVRC_INLINE void weigh(const Tuning& tuning, float qp, float strength, float reuse_beyond) {
    const float to_steps = 1 / (step_of(qp) * tuning.residual_scale);
    const float to_doublings = -1 / std::max(strength, 1.0F);
    const float intra_share = tuning.intra_share;
    for (int i = 0; i < kLength; ++i) {
      const float own = portable_exp2(masking[i] * to_doublings);
      const float importance = (own + inherited[i]) * (1 + reuse_beyond);
      offset[i] = masking[i] - strength * portable_log2(importance / own);
      const float doublings = portable_log2(cost[i] + kNegligibleCost) - offset[i] * (1.0F / 6);
      const float steps = portable_exp2(doublings) * to_steps;
      const float whole = intra_cost[i] + 1;
      const float inherits = whole - intra_share * cost[i];
      passed[i] =
          importance * (inherits + std::abs(inherits)) / (2 * whole * (1 + steps * steps));  // never below 0
      log_cost[i] = round_positive(6 * doublings + kLogOfUnitCost);
    }
  }
};

}  // namespace

void assign_offsets(const Workspace& space, float qp, float strength, std::span<const WindowPicture> window) {
  std::vector<Gathered> gathered(window.size(), Gathered(space));
  const std::vector<float> zeros(space.mb_width);
  for (size_t position = window.size(); position-- > 0;) {
    const WindowPicture& picture = window[position];
    for (int row = 0; row < space.mb_height; ++row) {
      const float* inherited = gathered[position].empty() ? zeros.data() : gathered[position].row(row);
      for (int column = 0; column < space.mb_width; column += Run::kLength) {
        const size_t first = static_cast<size_t>(row) * space.mb_width + column;
        const Estimate::Choice* choices = &picture.estimate->choices()[first];
        const int length = std::min(Run::kLength, space.mb_width - column);
        Run run;
        for (int i = 0; i < length; ++i) {
          run.inherited[i] = inherited[column + i];
          run.masking[i] = picture.masking.empty() ? 0 : picture.masking[first + i];
          run.cost[i] = choices[i].cost;
          run.intra_cost[i] = choices[i].intra_cost;
        }
        run.weigh(space.tuning, qp, strength, picture.reuse_beyond);
        for (int i = 0; i < length; ++i) {
          picture.offsets[first + i] = run.offset[i];
          picture.log_costs[first + i] = static_cast<uint8_t>(std::clamp(run.log_cost[i], 0, kCostBins - 1));
          const int8_t* links = choices[i].links;
          const float amount = run.passed[i] * (links[0] >= 0 && links[1] >= 0 ? space.tuning.pair_share : 1);
          for (const int link : {+links[0], +links[1]}) {
            if (link < 0 || picture.references[link] < 0) continue;
            gathered[picture.references[link]].add(
                column + i, row, picture.estimate->fields()[link]->matches()[first + i].mv, amount);
          }
        }
      }
    }
    gathered[position].release();
  }
}

}  // namespace mvrc
