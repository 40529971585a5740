#include "encoder/quantiser.hpp"

#include <cmath>
#include <vector>

#include "kernels/portable_math.hpp"

namespace mvrc {
namespace {

// Below this share of a step, a level of 1 never repays its bits.
constexpr float kCandidateShare = 0.58F;

struct Scan {
  uint8_t position[64];  // of the n-th level
  uint8_t index[64];     // of the level at a position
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
      scan.index[size * u + v] = static_cast<uint8_t>(count - 1);
    }
  }
  return scan;
}

constexpr Scan kScans[kCategories] = {zigzag(4, 0), zigzag(4, 1), zigzag(4, 0),
                                      zigzag(2, 0), zigzag(4, 1), zigzag(8, 0)};

constexpr bool is_dc(Category category) { return category == kLumaDc || category == kChromaDc; }

// 8.5.9
int norm_adjust(int qp, int size, int u, int v) {
  constexpr int kSmall[6][3] = {{10, 16, 13}, {11, 18, 14}, {13, 20, 16},
                                {14, 23, 18}, {16, 25, 20}, {18, 29, 23}};
  constexpr int kLarge[6][6] = {{20, 18, 32, 19, 25, 24}, {22, 19, 35, 21, 28, 26}, {26, 23, 42, 24, 33, 31},
                                {28, 25, 45, 26, 35, 33}, {32, 28, 51, 30, 40, 38}, {36, 32, 58, 34, 46, 43}};
  constexpr int kLargeColumn[4][4] = {{0, 3, 4, 3}, {3, 1, 5, 1}, {4, 5, 2, 5}, {3, 1, 5, 1}};
  return size == 8 ? kLarge[qp % 6][kLargeColumn[u % 4][v % 4]] : kSmall[qp % 6][u % 2 == v % 2 ? u % 2 : 2];
}

StepTable make_step_table(int qp, int size) {
  // Squared lengths of the basis vectors, by frequency modulo 4.
  constexpr float kForward4[4] = {4, 10, 4, 10};
  constexpr float kInverse4[4] = {4, 2.5F, 4, 2.5F};
  constexpr float kBoth8[4] = {8, 9.03125F, 5, 9.03125F};
  const float* forward = size == 8 ? kBoth8 : kForward4;
  const float* inverse = size == 8 ? kBoth8 : kInverse4;
  StepTable table{};
  for (int at = 0; at < size * size; ++at) {
    const int u = at / size;
    const int v = at % size;
    table.level_scale[at] = norm_adjust(qp, size, u, v) << (qp / 6);
    const float step = static_cast<float>(table.level_scale[at]) *
                       std::sqrt(inverse[u % 4] * inverse[v % 4]) / (size == 8 ? 256.0F : 64.0F);
    const float output_step = step * std::sqrt(forward[u % 4] * forward[v % 4]);
    table.to_levels[at] = 1 / output_step;
    table.step_squared[at] = step * step;
    table.thresholds[at] = static_cast<int16_t>(kCandidateShare * output_step);
  }
  return table;
}

}  // namespace

int chroma_qp_of(int luma_qp) {
  constexpr int kFrom30[] = {29, 30, 31, 32, 32, 33, 34, 34, 35, 35, 36,
                             36, 37, 37, 37, 38, 38, 38, 39, 39, 39, 39};
  return luma_qp < 30 ? luma_qp : kFrom30[luma_qp - 30];
}

const StepTable& step_table(int qp, bool transform8) {
  static const std::vector<StepTable> tables = [] {
    std::vector<StepTable> all;
    for (int each = 0; each <= kMaxQp; ++each)
      all.insert(all.end(), {make_step_table(each, 4), make_step_table(each, 8)});
    return all;
  }();
  return tables[2 * qp + (transform8 ? 1 : 0)];
}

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
float Quantiser::choose_levels(const StepTable& steps, float lambda, float flag_bits,
                               const int16_t* coefficients, uint64_t candidates, int16_t* levels,
                               uint64_t& mask) const {
  const Scan& scan = kScans[kCategory];
  const Rates& rates = rates_[kCategory];
  uint64_t remaining = 0;
  for (; candidates != 0; candidates &= candidates - 1)
    remaining |= uint64_t{1} << scan.index[std::countr_zero(candidates)];

  float best = 1e30F;
  uint64_t kept = 0;
  int history = 0;
  do {
    const int index = 63 - std::countl_zero(remaining);
    const uint64_t bit = uint64_t{1} << index;
    remaining ^= bit;
    const int position = scan.position[index];
    const int coefficient = coefficients[position];
    // DC coefficients come at twice the scale of a block's own DC.
    const float to_levels = is_dc(kCategory) ? steps.to_levels[0] / 2 : steps.to_levels[position];
    const float step_squared = steps.step_squared[is_dc(kCategory) ? 0 : position];
    const float exact = static_cast<float>(std::abs(coefficient)) * to_levels;
    const auto error_change = [&](int level) {
      return step_squared * static_cast<float>(level) * (static_cast<float>(level) - 2 * exact);
    };

    if (dead_zone_ > 0) [[unlikely]] {
      const int rounded = static_cast<int>(exact + 1 - dead_zone_);
      if (rounded == 0) continue;
      best = (kept == 0 ? lambda * rates.as_last[index] : best + lambda * rates.as_earlier[index]) +
             lambda * rates.level(history, rounded) + error_change(rounded);
      history = kNextHistory[rounded > 1 ? 1 : 0][history];
      kept |= bit;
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
    levels[index] = static_cast<int16_t>(coefficient < 0 ? -level : level);
  } while (remaining != 0);

  best += lambda * flag_bits;
  mask = best < 0 ? kept : 0;
  return std::min(best, 0.0F);
}

template <Category kCategory>
void dequantise(const StepTable& steps, const int16_t* levels, uint64_t mask, int16_t* coefficients) {
  for (; mask != 0; mask &= mask - 1) {
    const int index = std::countr_zero(mask);
    const int position = kScans[kCategory].position[index];
    const int scaled = levels[index] * (is_dc(kCategory) ? 1 : steps.level_scale[position]);
    coefficients[position] = static_cast<int16_t>(kCategory == kLuma8 ? (scaled + 2) >> 2 : scaled);
  }
}

#define MVRC_INSTANTIATE(category)                                                                  \
  template float Quantiser::choose_levels<category>(const StepTable&, float, float, const int16_t*, \
                                                    uint64_t, int16_t*, uint64_t&) const;           \
  template void dequantise<category>(const StepTable&, const int16_t*, uint64_t, int16_t*)
MVRC_INSTANTIATE(kLumaDc);
MVRC_INSTANTIATE(kLumaAc);
MVRC_INSTANTIATE(kLuma4);
MVRC_INSTANTIATE(kChromaDc);
MVRC_INSTANTIATE(kChromaAc);
MVRC_INSTANTIATE(kLuma8);

}  // namespace mvrc
