#include "lookahead/importance.hpp"

#include <cmath>

#include "kernels/portable_math.hpp"

namespace mvrc {
namespace {

constexpr float kNegligibleCost = 0.01F;

// Importance that is passed to a reference has a border of one macroblock, which nothing reads.
size_t bordered_index(const Workspace& space, int column, int row) {
  return static_cast<size_t>(row + 1) * (space.mb_width + 2) + column + 1;
}

// Shares `amount` among the four macroblocks that the displaced one overlaps.
MVRC_INLINE void spread(const Workspace& space, std::vector<float>& passed, int column, int row, Mv mv,
                        float amount) {
  const int x = column + (mv.x >> 6);
  const int y = row + (mv.y >> 6);
  if (x < -1 || y < -1 || x >= space.mb_width || y >= space.mb_height) return;
  const float right = static_cast<float>(mv.x & 63) / 64;
  const float lower = amount * static_cast<float>(mv.y & 63) / 64;
  float* at = &passed[bordered_index(space, x, y)];
  at[0] += (amount - lower) * (1 - right);
  at[1] += (amount - lower) * right;
  at[space.mb_width + 2] += lower * (1 - right);
  at[space.mb_width + 3] += lower * right;
}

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

Importance::Importance(Workspace space, Request request)
    : Task(Kind::kAnalysis, 1), space_(std::move(space)), request_(std::move(request)) {
  depend_on(request_.estimate);
  if (request_.masking) depend_on(request_.masking);
  for (const Heir& heir : request_.heirs) depend_on(heir.picture);
}

void Importance::run_step(int /*step*/) {
  const Estimate& estimate = *request_.estimate;
  const auto masking = request_.masking ? request_.masking->offsets() : std::span<const float>{};
  std::vector<float> inherited(bordered_index(space_, space_.mb_width, space_.mb_height) + 1);
  passed_.assign(estimate.fields().size(), inherited);
  for (const Heir& heir : request_.heirs) {
    const std::vector<float> passed = std::move(heir.picture->passed_[heir.link]);
    std::ranges::transform(inherited, passed, inherited.begin(), std::plus{});
  }
  offsets_.resize(space_.macroblocks());
  log_costs_.resize(space_.macroblocks());
  for (int row = 0; row < space_.mb_height; ++row) {
    for (int column = 0; column < space_.mb_width; column += Run::kLength) {
      const size_t first = static_cast<size_t>(row) * space_.mb_width + column;
      const Estimate::Choice* choices = &estimate.choices()[first];
      const int length = std::min(Run::kLength, space_.mb_width - column);
      Run run;
      for (int i = 0; i < length; ++i) {
        run.inherited[i] = inherited[bordered_index(space_, column + i, row)];
        run.masking[i] = masking.empty() ? 0 : masking[first + i];
        run.cost[i] = choices[i].cost;
        run.intra_cost[i] = choices[i].intra_cost;
      }
      run.weigh(space_.tuning, request_.qp, request_.strength, request_.reuse_beyond);
      for (int i = 0; i < length; ++i) {
        offsets_[first + i] = run.offset[i];
        log_costs_[first + i] = static_cast<uint8_t>(std::clamp(run.log_cost[i], 0, kCostBins - 1));
        const int8_t* links = choices[i].links;
        const float amount = run.passed[i] * (links[0] >= 0 && links[1] >= 0 ? space_.tuning.pair_share : 1);
        for (const int link : {+links[0], +links[1]}) {
          if (link < 0) continue;
          spread(space_, passed_[link], column + i, row, estimate.fields()[link]->matches()[first + i].mv,
                 amount);
        }
      }
    }
  }
}

}  // namespace mvrc
