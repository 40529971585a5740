#include "lookahead/texture.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mvrc {
namespace {

// The moments of a row of 4×4 blocks, with its first and last repeated.
struct Strip {
  std::vector<int> sums;
  std::vector<int> squares;

  void measure(const Kernels& table, const Plane& luma, int row) {
    const int blocks = luma.width() / 4;
    sums.resize(blocks + 2);
    squares.resize(blocks + 2);
    table.moments(luma.at(0, std::clamp(4 * row, 0, luma.height() - 4)), luma.stride(), luma.width(),
                  &sums[1], &squares[1]);
    for (std::vector<int>* values : {&sums, &squares}) {
      values->front() = (*values)[1];
      values->back() = (*values)[blocks];
    }
  }
};

// 1/variance of each window across two strips.
void measure_flatness(const Strip& upper, const Strip& lower, std::vector<float>& flatness) {
  for (size_t x = 0; x < flatness.size(); ++x) {
    const auto sum =
        static_cast<float>(upper.sums[x] + upper.sums[x + 1] + lower.sums[x] + lower.sums[x + 1]);
    const auto squares =
        static_cast<float>(upper.squares[x] + upper.squares[x + 1] + lower.squares[x] + lower.squares[x + 1]);
    flatness[x] = 1 / (squares / 64 - sum * sum / 4096 + kFlatVariance);
  }
}

}  // namespace

// Windows stand four pixels apart, so five of them span a macroblock, the outer two by half.
PictureTexture measure_texture(const Kernels& table, const Plane& luma) {
  const size_t columns = luma.width() / 16;
  PictureTexture texture;
  texture.macroblocks.reserve(columns * (luma.height() / 16));
  Strip upper;
  Strip lower;
  std::vector<float> flatness(4 * columns + 1);
  std::vector<float> column_flatness(flatness.size());
  std::vector<int> column_sums(4 * columns);
  int64_t total = 0;
  int64_t total_squares = 0;
  lower.measure(table, luma, 0);
  measure_flatness(lower, lower, flatness);
  for (int top = 0; top < luma.height() / 4; top += 4) {
    for (size_t x = 0; x < flatness.size(); ++x) column_flatness[x] = flatness[x] / 2;
    std::ranges::fill(column_sums, 0);
    for (int row = 1; row <= 4; ++row) {
      std::swap(upper, lower);
      lower.measure(table, luma, top + row);
      measure_flatness(upper, lower, flatness);
      const float share = row < 4 ? 1 : 0.5F;
      for (size_t x = 0; x < flatness.size(); ++x) column_flatness[x] += share * flatness[x];
      for (size_t x = 0; x < column_sums.size(); ++x) column_sums[x] += upper.sums[x + 1];
      total_squares = std::accumulate(upper.squares.begin() + 1, upper.squares.end() - 1, total_squares);
    }
    for (size_t x = 0; x < 4 * columns; x += 4) {
      const float* f = &column_flatness[x];
      const int sum = column_sums[x] + column_sums[x + 1] + column_sums[x + 2] + column_sums[x + 3];
      texture.macroblocks.push_back(
          {static_cast<float>(sum) / 256, 16 / ((f[0] + f[4]) / 2 + f[1] + f[2] + f[3])});
      total += sum;
    }
  }
  const double pixels = static_cast<double>(luma.width()) * luma.height();
  const double mean = static_cast<double>(total) / pixels;
  texture.mean = static_cast<float>(mean);
  texture.deviation =
      static_cast<float>(std::sqrt(std::max(0.0, static_cast<double>(total_squares) / pixels - mean * mean)));
  return texture;
}

}  // namespace mvrc
