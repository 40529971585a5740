#include "search/stereo_match.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>
#include <vector>

namespace mvrc {
namespace {

constexpr int32_t kNeverBest = 1 << 30;

int preference(int disparity) { return disparity < 0 ? -2 * disparity - 1 : 2 * disparity; }

// The rows that enter and leave the window, in the form that MatchRow takes.
struct RowChange {
  explicit RowChange(int count) : entering(count), leaving(count), difference(count), sum(count) {}

  void read(const Luma& luma, int x, int y, int window, bool window_is_full) {
    const int count = static_cast<int>(sum.size());
    luma.read(x, y, count, entering.data());
    if (window_is_full) luma.read(x, y - window, count, leaving.data());
    std::transform(entering.begin(), entering.end(), leaving.begin(), sum.begin(), std::plus<int>());
    std::transform(entering.begin(), entering.end(), leaving.begin(), difference.begin(),
                   [](int in, int out) { return (in - out) * kMatchChunk; });
  }

  std::vector<uint8_t> entering, leaving;
  std::vector<int32_t> difference, sum;
};

// The disparities that are tried together.
struct Chunk {
  Chunk(int first, int count, int padded_width)
      : other(padded_width + kMatchChunk), columns(size_t{kMatchChunk} * padded_width) {
    std::iota(by_rank.begin(), by_rank.end(), first);
    std::sort(by_rank.begin(), by_rank.begin() + count,
              [](int a, int b) { return preference(a) < preference(b); });
    ranks.fill(kNeverBest);
    for (int rank = 0; rank < count; ++rank) ranks[by_rank[rank] - first] = rank;
  }

  std::array<int32_t, kMatchChunk> by_rank{}, ranks{};
  RowChange other;
  std::vector<int32_t> columns;
};

}  // namespace

void stereo_match(const Kernels& kernels, const Luma& luma, const Luma& other, int lowest, int highest,
                  int window, int32_t* disparities) {
  const int reach = window / 2, padded_width = luma.width + 2 * reach;
  const bool several_chunks = highest - lowest >= kMatchChunk;
  std::vector<int32_t> best(luma.width);
  std::vector<int32_t> least_costs(several_chunks ? static_cast<size_t>(luma.width) * luma.height : 0);
  for (int first = lowest; first <= highest; first += kMatchChunk) {
    Chunk chunk(first, std::min(kMatchChunk, highest - first + 1), padded_width);
    RowChange own(padded_width);
    for (int y = -2 * reach; y < luma.height; ++y) {
      own.read(luma, -reach, y + reach, window, y > 0);
      chunk.other.read(other, first - reach, y + reach, window, y > 0);
      kernels.match_row({own.difference.data(), own.sum.data(), chunk.other.difference.data(),
                         chunk.other.sum.data(), chunk.ranks.data(), chunk.columns.data(), best.data(),
                         luma.width, window});
      if (y < 0) continue;
      for (int x = 0; x < luma.width; ++x) {
        const size_t at = static_cast<size_t>(y) * luma.width + x;
        const int32_t disparity = chunk.by_rank[best[x] & (kMatchChunk - 1)];
        const int32_t cost = best[x] & -kMatchChunk;
        if (first == lowest || cost < least_costs[at] ||
            (cost == least_costs[at] && preference(disparity) < preference(disparities[at]))) {
          disparities[at] = disparity;
          if (several_chunks) least_costs[at] = cost;
        }
      }
    }
  }
}

}  // namespace mvrc
