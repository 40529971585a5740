#include "lookahead/source.hpp"

#include <algorithm>

namespace mvrc {
namespace {

// The pyramid ends at this width, where a full search is cheap and still spans a third of the picture.
constexpr int kTopWidth = 96;
// A block may lie just outside its level, and is searched and interpolated a little around there.
constexpr Margin kLevelMargin{32, 12};

}  // namespace

Source::Source(const Workspace& space, const PlaneView& y, const PlaneView& cb, const PlaneView& cr)
    : InputTask(space, 1), given_{y, cb, cr} {}

void Source::run_step(int /*step*/) {
  planes_ = Planes(*space_.pool, space_.mb_width, space_.mb_height);
  planes_.luma.fill(given_[0]);
  planes_.cb.fill(given_[1]);
  planes_.cr.fill(given_[2]);
  build_pyramid();
  texture_ = measure_texture(*space_.table, planes_.luma, space_.tuning.flat_variance);
  measure_intra(levels_[0]);
  measure_intra(levels_[1]);
}

void Source::build_pyramid() {
  Plane larger = planes_.luma;
  while (levels_.size() < 3 || larger.width() > kTopWidth) {
    const Plane smaller(*space_.pool, (larger.width() + 1) / 2, (larger.height() + 1) / 2, kLevelMargin);
    for (int y = 0; y < smaller.height(); ++y) {
      space_.table->halve(smaller.at(0, y), larger.at(0, 2 * y), larger.stride(),
                          (smaller.width() + 15) & ~15);
    }
    smaller.extend(0, smaller.height());
    levels_.push_back({smaller, (smaller.width() + 7) / 8, (smaller.height() + 7) / 8, {}});
    larger = smaller;
  }
}

// The best of vertical, horizontal and flat prediction from the neighbouring source pixels.
void Source::measure_intra(Level& level) const {
  const auto satd = space_.table->satd[k8x8];
  const Stride stride = level.plane.stride();
  level.intra_costs.reserve(static_cast<size_t>(level.columns) * level.rows);
  for (int y = 0; y < level.rows; ++y) {
    for (int x = 0; x < level.columns; ++x) {
      const Pixel* at = level.plane.at(8 * x, 8 * y);
      alignas(32) Pixel block[8 * kBlockStride];
      alignas(32) Pixel across[8 * kBlockStride];
      Pixel flat[8];
      copy_block<8>(block, kBlockStride, at, stride, 8);
      int sum = 8;
      for (int i = 0; i < 8; ++i) {
        std::memset(across + i * kBlockStride, at[i * stride - 1], 8);
        sum += at[i * stride - 1] + at[i - stride];
      }
      std::memset(flat, sum / 16, 8);
      const int cost = std::min({satd(block, at - stride, at - stride, 0),
                                 satd(block, across, across, kBlockStride), satd(block, flat, flat, 0)});
      level.intra_costs.push_back(static_cast<uint16_t>(cost));
    }
  }
}

}  // namespace mvrc
