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

// Windows stand four pixels apart, so each 4×4 block lies in four of them.
PictureTexture measure_texture(const Kernels& table, const Plane& luma) {
  const size_t columns = luma.width() / 16;
  PictureTexture texture;
  texture.macroblocks.resize(columns * (luma.height() / 16));
  Strip upper;
  Strip lower;
  std::vector<float> above(4 * columns + 1);
  std::vector<float> below(above.size());
  int64_t total = 0;
  int64_t total_squares = 0;
  lower.measure(table, luma, 0);
  measure_flatness(lower, lower, below);
  for (int row = 0; row < luma.height() / 4; ++row) {
    std::swap(upper, lower);
    std::swap(above, below);
    lower.measure(table, luma, row + 1);
    measure_flatness(upper, lower, below);
    total = std::accumulate(upper.sums.begin() + 1, upper.sums.end() - 1, total);
    total_squares = std::accumulate(upper.squares.begin() + 1, upper.squares.end() - 1, total_squares);
    for (size_t column = 0; column < columns; ++column) {
      Texture& own = texture.macroblocks[row / 4 * columns + column];
      for (size_t i = 0, x = 4 * column; i < 4; ++i, ++x) {
        const float flatness = (above[x] + above[x + 1] + below[x] + below[x + 1]) / 4;
        own.flatness[row % 4 * 4 + i] = static_cast<uint8_t>(flatness * (255 * kFlatVariance));
        own.variance += flatness;
        own.mean += static_cast<float>(upper.sums[x + 1]) / 256;
      }
      if (row % 4 == 3) own.variance = 16 / own.variance;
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
