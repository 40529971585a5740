// Learns, while a picture is coded, which steps of mode decision repay their time, and leaves out the others.
//
// A step has an account for each situation. Taking the step costs a fee in bits, and what it lowers J by is
// paid in. An overdrawn step is left out, but slowly regains credit, so it is tried again now and then.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

namespace mvrc {

enum class Step : uint8_t {
  kSearch,
  kSharper,
  kSplits,
  kVectors,
  kSmallTransform,
  kIntraProbe,
  kIntra,
  kIntra4,
  kCount
};

class Payoffs {
 public:
  // `least_gain` is in bits for each microsecond. With 0, every step is taken.
  explicit Payoffs(float least_gain) : least_gain_(least_gain) {}

  // A situation is the size of the stake, in bits, and a kind from 0 to 3. `take` returns the bits gained.
  template <class Take>
  void consider(Step step, float stake, int kind, Take take) {
    const auto size =
        static_cast<int>(std::bit_width(static_cast<unsigned>(std::clamp(stake, 0.0F, kLargestStake))));
    float& debt = debts_[static_cast<int>(step)][size][std::min(kind, kKinds - 1)];
    if (debt > kCredit) {
      debt -= kRecovery;
      return;
    }
    const float fee = least_gain_ * kWork[static_cast<int>(step)];
    const float gain = take();
    if (fee > 0) debt = std::max(kLeastDebt, debt + 1 - gain / fee);
  }

 private:
  // About the microseconds that each step takes.
  static constexpr float kWork[static_cast<int>(Step::kCount)] = {2.5F, 1.5F, 4, 5, 0.7F, 0.4F, 2.5F, 3.5F};
  static constexpr int kKinds = 4;
  static constexpr int kSizes = 11;
  static constexpr float kLargestStake = (1 << (kSizes - 1)) - 1;
  // In fees. Gains are rare and large, so an account must outlast a run without any.
  static constexpr float kCredit = 12;
  static constexpr float kLeastDebt = -48;
  static constexpr float kRecovery = 1.0F / 32;

  float least_gain_;
  float debts_[static_cast<int>(Step::kCount)][kSizes][kKinds] = {};
};

}  // namespace mvrc
