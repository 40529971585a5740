#include "encoder/qp_control.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/portable_math.hpp"
#include "syntax/macroblock.hpp"

namespace mvrc {
namespace {

constexpr float kQpPerHalving = 5;     // of a picture's bits, its references being what they are
constexpr double kTrustInPlan = 0.15;  // the share of a picture after which its own bits count as much
constexpr int kSteeringInterval = 4;

double exact_step(int qp) {
  constexpr double kSteps[6] = {0.625, 0.6875, 0.8125, 0.875, 1, 1.125};
  return kSteps[qp % 6] * (1 << (qp / 6));
}

}  // namespace

PlannedQp::PlannedQp(std::vector<float> qps, float highest_qp, bool flexible, Bounds bounds)
    : qps_(std::move(qps)),
      highest_qp_(std::min(highest_qp, kHighestLambdaQp)),
      flexible_(flexible),
      bounds_(std::move(bounds)),
      expected_total_(std::accumulate(bounds_.expected_bits.begin(), bounds_.expected_bits.end(), 0.0)),
      expected_left_(expected_total_) {}

float PlannedQp::next(int index, int64_t bits_so_far) {
  if (expected_total_ > 0) {
    if (index % kSteeringInterval == 0) steer(static_cast<float>(bits_so_far));
    expected_so_far_ += bounds_.expected_bits[index] * shift_gain_;
    expected_left_ -= bounds_.expected_bits[index];
  }
  return std::clamp(qps_[index] + shift_, 0.0F, highest_qp_);
}

void PlannedQp::steer(float bits_so_far) {
  const double prior = kTrustInPlan * expected_total_;
  const float rest =
      std::max(1.0F, static_cast<float>(expected_left_ * (bits_so_far + prior) / (expected_so_far_ + prior)));
  const float allowed = std::clamp(rest, bounds_.least_bits - bits_so_far, bounds_.most_bits - bits_so_far);
  const float wanted = allowed < 1 ? bounds_.highest_shift : kQpPerHalving * portable_log2(rest / allowed);
  shift_ = std::clamp(wanted, bounds_.lowest_shift, bounds_.highest_shift);
  shift_gain_ = portable_exp2(-shift_ / kQpPerHalving);
}

QuadraticQp::QuadraticQp(const Model& model, std::vector<double> complexity)
    : model_(model),
      complexity_(std::move(complexity)),
      squares_left_(complexity_.size()),
      previous_(model.qp) {
  double total = 0;
  for (size_t i = complexity_.size(); i-- > 0;) squares_left_[i] = total += complexity_[i] * complexity_[i];
}

float QuadraticQp::next(int index, int64_t bits_so_far) {
  if (index == 0) return static_cast<float>(previous_);
  const double bits_left = model_.target_bits - static_cast<double>(bits_so_far);
  const double complexity = complexity_[index];
  int qp = previous_ + 1;  // once the budget is spent
  if (bits_left > 0) {
    const double share = squares_left_[index] > 0 ? complexity * complexity / squares_left_[index] : 0;
    qp = solve(complexity, bits_left * share - model_.header_bits);
  }
  qp = std::clamp(std::clamp(qp, previous_ - 1, previous_ + 1), model_.qp - model_.qp_range,
                  model_.qp + model_.qp_range);
  previous_ = std::clamp(qp, 0, kMaxQp);
  return static_cast<float>(previous_);
}

// texture bits = M·(X1/Q + X2/Q²)
int QuadraticQp::solve(double complexity, double texture_bits) const {
  if (texture_bits <= 0) return kMaxQp;
  const double linear = model_.x1 * complexity;
  const double discriminant = linear * linear + 4 * model_.x2 * complexity * texture_bits;
  double step = discriminant >= 0 ? (linear + std::sqrt(discriminant)) / (2 * texture_bits) : 0;
  if (step <= 0) step = linear / texture_bits;
  int qp = 0;
  while (qp < kMaxQp && step > (exact_step(qp) + exact_step(qp + 1)) / 2) ++qp;
  return qp;
}

}  // namespace mvrc
