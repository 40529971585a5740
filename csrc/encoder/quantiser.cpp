#include "encoder/quantiser.hpp"

#include "kernels/portable_math.hpp"

namespace mvrc {
namespace {

struct Scan {
  uint8_t position[64];  // of the n-th level
};

// The zig-zag scan (8.5.6, 8.5.7) from its `first` coefficient on.
constexpr Scan zigzag(int size, int first) {
  Scan scan{};
  int count = -first;
  for (int diagonal = 0; diagonal < 2 * size - 1; ++diagonal) {
    for (int along = 0; along <= diagonal; ++along) {
      const int u = diagonal % 2 == 0 ? along : diagonal - along;
      const int v = diagonal - u;
      if (u >= size || v >= size || count++ < 0) continue;
      scan.position[count - 1] = static_cast<uint8_t>(size * u + v);
    }
  }
  return scan;
}

constexpr Scan kScans[kCategories] = {zigzag(4, 0), zigzag(4, 1), zigzag(4, 0),
                                      zigzag(2, 0), zigzag(4, 1), zigzag(8, 0)};

// Turns a mask of positions, a byte at a time, into one of levels with the last in the lowest bit.
template <Category kCategory>
constexpr auto kBackwardMasks = [] {
  std::array<std::array<uint64_t, 256>, (kLevelCounts[kCategory] + 7) / 8> masks{};
  for (int index = 0; index < kLevelCounts[kCategory]; ++index) {
    const int position = kScans[kCategory].position[index];
    for (unsigned byte = 0; byte < 256; ++byte)
      masks[position / 8][byte] |= uint64_t{byte >> position % 8 & 1} << (63 - index);
  }
  return masks;
}();

constexpr bool is_dc(Category category) { return category == kLumaDc || category == kChromaDc; }

MVRC_INLINE float masked(float value, uint64_t mask) {
  return std::bit_cast<float>(std::bit_cast<uint32_t>(value) & static_cast<uint32_t>(mask));
}

}  // namespace

void Quantiser::learn(const ContextStates& states) {
  const auto bits = [&](int context, int bin) { return kBinBits[states[context] ^ bin]; };
  for (const Category category : {kLumaDc, kLumaAc, kLuma4, kChromaDc, kChromaAc, kLuma8}) {
    Rates& rates = rates_[category];
    const int final_index = kLevelCounts[category] - 1;
    float zeros = 0;
    for (int i = 0; i < final_index; ++i) {
      const int significant = significant_context(category, i);
      const int last = last_context(category, i);
      rates.as_last[i] = zeros + bits(significant, 1) + bits(last, 1);
      rates.as_earlier[i] = bits(significant, 1) - bits(significant, 0) + bits(last, 0);
      zeros += bits(significant, 0);
    }
    rates.as_last[final_index] = zeros;
    for (int history = 0; history < kLevelHistories; ++history) {
      const int first = kLevelContexts[category] + kFirstBinIncrement[history];
      const int later = kLevelContexts[category] + kLaterBinIncrement[history];
      rates.one[history] = 1 + bits(first, 0);
      rates.two[history] = 1 + bits(first, 1) + bits(later, 0);
      rates.each_more[history] = bits(later, 1);
    }
    for (int increment = 0; increment < 4 && category != kLuma8; ++increment) {
      rates.empty[increment] = bits(kCodedBlockContexts[category] + increment, 0);
      rates.flag[increment] = bits(kCodedBlockContexts[category] + increment, 1) - rates.empty[increment];
    }
  }
}

MVRC_INLINE float Quantiser::Rates::level(int history, int magnitude) const {
  if (magnitude == 1) return one[history];
  const float unary =
      two[history] + each_more[history] * static_cast<float>(std::min(magnitude, kLevelEscape) - 2);
  if (magnitude < kLevelEscape) return unary;
  return unary + 2 * static_cast<float>(std::bit_width(static_cast<unsigned>(magnitude - kLevelEscape + 1))) -
         1;
}

// A Viterbi search from the highest frequency down, with two states: no level yet, or some.
template <Category kCategory>
Change Quantiser::choose_levels(const StepTable& steps, const BlockWeights& weights, float lambda,
                                float flag_bits, const int16_t* coefficients, uint64_t candidates,
                                int16_t* levels, uint64_t& mask) const {
  const Scan& scan = kScans[kCategory];
  const Rates& rates = rates_[kCategory];
  uint64_t remaining = 0;
  for (const auto& masks : kBackwardMasks<kCategory>) {
    remaining |= masks[candidates & 255];
    candidates >>= 8;
  }

  float best = 1e30F;
  float error = 0;  // its part of `best`
  uint64_t kept = 0;
  int history = 0;
  do {
    const int index = 63 - std::countr_zero(remaining);
    const uint64_t bit = uint64_t{1} << index;
    remaining &= remaining - 1;
    const int position = scan.position[index];
    const int coefficient = coefficients[position];
    // DC coefficients come at twice the scale of a block's own DC.
    const int entry = is_dc(kCategory) ? 0 : position;
    const float exact =
        static_cast<float>(std::abs(coefficient)) * steps.to_levels[entry] / (is_dc(kCategory) ? 2 : 1);
    // The change in cost is a quadratic in the level.
    float square = 1 + weights.coarse * steps.coarse[entry];
    float linear = square * exact;
    if (weights.pull > 0) {
      const float pull = weights.pull * steps.texture[entry];
      square -= pull;
      const int predicted = weights.source[position] - coefficient;
      linear +=
          pull * static_cast<float>(coefficient < 0 ? -predicted : predicted) * steps.to_levels[position];
    }
    const auto error_change = [&](int level) {
      return steps.step_squared[entry] * static_cast<float>(level) *
             (square * static_cast<float>(level) - 2 * linear);
    };

    if (dead_zone_ > 0) [[unlikely]] {
      const int rounded = static_cast<int>(exact + 1 - dead_zone_);
      if (rounded == 0) continue;
      best = (kept == 0 ? lambda * rates.as_last[index] : best + lambda * rates.as_earlier[index]) +
             lambda * rates.level(history, rounded) + error_change(rounded);
      history = kNextHistory[rounded > 1 ? 1 : 0][history];
      kept |= bit;
      error += error_change(rounded);
      levels[index] = static_cast<int16_t>(coefficient < 0 ? -rounded : rounded);
      continue;
    }

    int level = 1;
    float change = error_change(1);
    float going_on_bits = rates.one[history];
    float starting_bits = rates.one[0];
    if (exact >= 1.5F) {
      level = round_positive(exact);
      const float lower_gain = lambda * (rates.level(history, level) - rates.level(history, level - 1));
      level -= error_change(level - 1) - error_change(level) < lower_gain ? 1 : 0;
      change = error_change(level);
      going_on_bits = rates.level(history, level);
      starting_bits = rates.level(0, level);
    }
    const float going_on = best + change + lambda * (rates.as_earlier[index] + going_on_bits);
    const float starting = change + lambda * (rates.as_last[index] + starting_bits);
    const float with_level = std::min(going_on, starting);
    // Masks, not branches: these outcomes are as good as random.
    const uint64_t takes = with_level < best ? ~uint64_t{0} : 0;
    const uint64_t restarts = takes & (starting < going_on ? ~uint64_t{0} : 0);
    history &= ~static_cast<int>(restarts);
    history ^= static_cast<int>(takes) & (history ^ kNextHistory[level > 1 ? 1 : 0][history]);
    kept = (kept & ~restarts) | (bit & takes);
    best = std::min(best, with_level);
    error = masked(error, ~restarts) + masked(change, takes);
    levels[index] = static_cast<int16_t>(coefficient < 0 ? -level : level);
  } while (remaining != 0);

  best += lambda * flag_bits;
  if (best >= 0) return {};
  mask = kept;
  return {weights.fine * best, weights.fine * error};
}

template <Category kCategory>
void dequantise(const StepTable& steps, const int16_t* levels, uint64_t mask, int16_t* coefficients) {
  for (; mask != 0; mask &= mask - 1) {
    const int index = std::countr_zero(mask);
    const int position = kScans[kCategory].position[index];
    constexpr int kShift = kCategory == kLuma8 ? 6 : 4;
    coefficients[position] = static_cast<int16_t>(
        is_dc(kCategory) ? levels[index]
                         : (levels[index] * steps.level_scale[position] + (1 << (kShift - 1))) >> kShift);
  }
}

#define MVRC_INSTANTIATE(category)                                                                         \
  template Change Quantiser::choose_levels<category>(const StepTable&, const BlockWeights&, float, float,  \
                                                     const int16_t*, uint64_t, int16_t*, uint64_t&) const; \
  template void dequantise<category>(const StepTable&, const int16_t*, uint64_t, int16_t*)
MVRC_INSTANTIATE(kLumaDc);
MVRC_INSTANTIATE(kLumaAc);
MVRC_INSTANTIATE(kLuma4);
MVRC_INSTANTIATE(kChromaDc);
MVRC_INSTANTIATE(kChromaAc);
MVRC_INSTANTIATE(kLuma8);

}  // namespace mvrc
