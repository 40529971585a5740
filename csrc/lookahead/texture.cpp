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
void measure_flatness(const Strip& upper, const Strip& lower, float flat_variance,
                      std::vector<float>& flatness) {
  for (size_t x = 0; x < flatness.size(); ++x) {
    const auto sum =
        static_cast<float>(upper.sums[x] + upper.sums[x + 1] + lower.sums[x] + lower.sums[x + 1]);
    const auto squares =
        static_cast<float>(upper.squares[x] + upper.squares[x + 1] + lower.squares[x] + lower.squares[x + 1]);
    flatness[x] = 1 / (squares / 64 - sum * sum / 4096 + flat_variance);
  }
}

// The sums of the 4×4 blocks, and their squares, gathered in cells of 8×8 pixels.
class Cells {
 public:
  explicit Cells(const Plane& luma)
      : columns_(luma.width() / 8), rows_(luma.height() / 8), cells_(static_cast<size_t>(columns_) * rows_) {}

  void add(const Strip& strip, int row) {
    for (int x = 0; x < 2 * columns_; ++x) {
      const int sum = strip.sums[x + 1];
      cells_[row / 2 * columns_ + x / 2] += {sum, sum * sum};
    }
  }

  void write_variances(std::vector<Texture>& macroblocks) const {
    std::vector<Moments> tall(columns_);
    for (int y = 0; y < rows_; ++y) {
      for (int x = 0; x < columns_; ++x) {
        tall[x] = {};
        for (const int row : {std::max(y - 1, 0), y, std::min(y + 1, rows_ - 1)})
          tall[x] += cells_[row * columns_ + x];
      }
      for (int x = 0; x < columns_; ++x) {
        Moments window = tall[x];
        window += tall[std::max(x - 1, 0)];
        window += tall[std::min(x + 1, columns_ - 1)];
        const int64_t spread = int64_t{kBlocks} * window.squares - int64_t{window.sum} * window.sum;
        macroblocks[y / 2 * (columns_ / 2) + x / 2].coarse_variance[y % 2 * 2 + x % 2] =
            static_cast<float>(spread) * (1.0F / (kBlocks * kBlocks * 256));
      }
    }
  }

 private:
  static constexpr int kBlocks = 36;  // in a window
  struct Moments {
    int sum = 0;
    int squares = 0;

    void operator+=(const Moments& other) {
      sum += other.sum;
      squares += other.squares;
    }
  };

  int columns_;
  int rows_;
  std::vector<Moments> cells_;
};

}  // namespace

// Windows stand four pixels apart, so each 4×4 block lies in four of them.
PictureTexture measure_texture(const Kernels& table, const Plane& luma, float flat_variance) {
  const size_t columns = luma.width() / 16;
  PictureTexture texture;
  texture.macroblocks.resize(columns * (luma.height() / 16));
  Strip upper;
  Strip lower;
  Cells cells(luma);
  std::vector<float> above(4 * columns + 1);
  std::vector<float> below(above.size());
  int64_t total = 0;
  int64_t total_squares = 0;
  lower.measure(table, luma, 0);
  measure_flatness(lower, lower, flat_variance, below);
  for (int row = 0; row < luma.height() / 4; ++row) {
    std::swap(upper, lower);
    std::swap(above, below);
    lower.measure(table, luma, row + 1);
    measure_flatness(upper, lower, flat_variance, below);
    cells.add(upper, row);
    total = std::accumulate(upper.sums.begin() + 1, upper.sums.end() - 1, total);
    total_squares = std::accumulate(upper.squares.begin() + 1, upper.squares.end() - 1, total_squares);
    for (size_t column = 0; column < columns; ++column) {
      Texture& own = texture.macroblocks[row / 4 * columns + column];
      for (size_t i = 0, x = 4 * column; i < 4; ++i, ++x) {
        const float flatness = (above[x] + above[x + 1] + below[x] + below[x + 1]) / 4;
        own.flatness[row % 2 * 8 + i % 2 * 4 + row % 4 / 2 * 2 + i / 2] =
            static_cast<uint8_t>(flatness * (255 * flat_variance));
        own.variance += flatness;
        own.mean += static_cast<float>(upper.sums[x + 1]) / 256;
      }
      if (row % 4 == 3) own.variance = 16 / own.variance;
    }
  }
  cells.write_variances(texture.macroblocks);
  const double pixels = static_cast<double>(luma.width()) * luma.height();
  const double mean = static_cast<double>(total) / pixels;
  texture.mean = static_cast<float>(mean);
  texture.deviation =
      static_cast<float>(std::sqrt(std::max(0.0, static_cast<double>(total_squares) / pixels - mean * mean)));
  return texture;
}

}  // namespace mvrc
