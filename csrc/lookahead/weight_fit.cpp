#include "lookahead/weight_fit.hpp"

#include <cmath>

#include "kernels/portable_math.hpp"

namespace mvrc {
namespace {

constexpr float kUnit = 1 << kWeightShift;
constexpr float kObviousChange = 10;  // in mean brightness; a pan changes it by less
constexpr int kSamples = 192;
constexpr double kWorthwhile = 0.9;  // a smaller gain at this size is mostly a loss at the full one

Weight weight_between(float mean, float deviation, float reference_mean, float reference_deviation) {
  const int scale =
      std::clamp(round_to_int(kUnit * (deviation + 0.1F) / (reference_deviation + 0.1F)), 1, 64);
  return {scale,
          std::clamp(round_to_int(mean - reference_mean * static_cast<float>(scale) / kUnit), -128, 127)};
}

// A block on the left, and its match on the right.
struct Sample {
  alignas(32) Pixel pixels[8 * kBlockStride];
  int intra_cost;
};

}  // namespace

Weight guess_weight(const Source& picture, const Source& reference) {
  if (std::abs(picture.texture().mean - reference.texture().mean) < kObviousChange) return {};
  return weight_between(picture.texture().mean, picture.texture().deviation, reference.texture().mean,
                        reference.texture().deviation);
}

Weight fit_weight(const Kernels& table, const Level& picture, const Level& reference,
                  const std::vector<Match>& matches) {
  const int blocks = static_cast<int>(matches.size());
  std::vector<Sample> samples;
  samples.reserve(kSamples);
  double count = 0;
  double sums[2] = {};
  double squares[2] = {};
  for (int i = 0; i < blocks; i += (blocks / kSamples + 1) | 1) {
    const int column = i % picture.columns;
    const int row = i / picture.columns;
    Sample& sample = samples.emplace_back();
    sample.intra_cost = picture.intra_costs[i];
    copy_block<8>(sample.pixels, kBlockStride, picture.plane.at(8 * column, 8 * row), picture.plane.stride(),
                  8);
    predict_block(table, reference.plane, column, row, matches[i].mv, sample.pixels + 8);
    // Block means, not pixels: interpolation blurs the match, which would pass for lower contrast.
    int totals[2] = {};
    for (int at = 0; at < 8 * kBlockStride; ++at) totals[at / 8 % 2] += sample.pixels[at];
    const double trust = matches[i].cost < sample.intra_cost ? 1 : 0.1;
    count += trust;
    for (int side = 0; side < 2; ++side) {
      const double mean = totals[side] / 64.0;
      sums[side] += trust * mean;
      squares[side] += trust * mean * mean;
    }
  }
  const auto mean = [&](int side) { return static_cast<float>(sums[side] / count); };
  const auto deviation = [&](int side) {
    return static_cast<float>(
        std::sqrt(std::max(0.0, squares[side] - sums[side] * sums[side] / count) / count));
  };
  const Weight fitted = weight_between(mean(0), deviation(0), mean(1), deviation(1));
  if (fitted.neutral()) return {};

  const auto cost = [&](Weight weight) {
    int total = 0;
    for (const Sample& sample : samples) {
      alignas(32) Pixel weighted[8 * kBlockStride];
      weight.apply(table, k8x8, weighted, sample.pixels + 8);
      total += std::min(table.satd[k8x8](sample.pixels, weighted, weighted, kBlockStride), sample.intra_cost);
    }
    return total;
  };
  return cost(fitted) < kWorthwhile * cost({}) ? fitted : Weight{};
}

}  // namespace mvrc
