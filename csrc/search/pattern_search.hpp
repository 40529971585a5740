// The fast whole-sample block search that the encoder, the lookahead and mvrc.analysis share.
#pragma once

#include <algorithm>
#include <array>
#include <climits>
#include <span>

#include "kernels/kernels.hpp"

namespace mvrc {

struct Offset {
  int x = 0;
  int y = 0;
  bool operator==(const Offset&) const = default;
};

// Inclusive bounds on an offset.
struct Window {
  Offset least;
  Offset most;
  [[nodiscard]] bool contains(Offset at) const {
    return at.x >= least.x && at.x <= most.x && at.y >= least.y && at.y <= most.y;
  }
  [[nodiscard]] Offset clamp(Offset at) const {
    return {std::clamp(at.x, least.x, most.x), std::clamp(at.y, least.y, most.y)};
  }
};

// Minimises SAD + penalty(offset). Nothing outside the window is read.
template <class Penalty>
class PatternSearch {
 public:
  // `block` has kBlockStride; `origin` is the reference at offset (0, 0).
  PatternSearch(const Kernels& table, BlockSize size, const Pixel* block, const Pixel* origin, Stride stride,
                const Window& window, Penalty penalty)
      : table_(table),
        size_(size),
        block_(block),
        origin_(origin),
        stride_(stride),
        window_(window),
        penalty_(penalty) {}

  [[nodiscard]] Offset best() const { return best_; }
  [[nodiscard]] int cost() const { return cost_; }

  // After a diamond that came to rest: the SADs left of, right of, above and below the best point.
  [[nodiscard]] const int* last_sads() const { return sads_; }

  // Tries a starting point unless it was tried before, and says whether it is the best so far.
  bool start_at(Offset at) {
    at = window_.clamp(at);
    for (int i = 0; i < started_; ++i) {
      if (starts_[i] == at) return false;
    }
    if (started_ < kRemembered) starts_[started_++] = at;
    return offer(at, table_.sad[size_](block_, origin_ + at.y * stride_ + at.x, stride_));
  }

  // Steps to the best of the four nearest points until none is better.
  void diamond(int steps) {
    while (steps-- > 0 && try_around({{{-1, 0}, {1, 0}, {0, -1}, {0, 1}}})) {
    }
  }

  // The diagonal neighbours, which a diamond cannot reach along a diagonal valley.
  bool corners() { return try_around({{{-1, -1}, {1, -1}, {-1, 1}, {1, 1}}}); }

  // Rings that double in size up to `radius`, to leave a local minimum.
  void star(int radius) {
    const Offset centre = best_;
    for (int r = 2; r <= radius; r *= 2) {
      try_points(centre, {{{-r, 0}, {r, 0}, {0, -r}, {0, r}}});
      try_points(centre, {{{-r, -r / 2}, {r, -r / 2}, {-r, r / 2}, {r, r / 2}}});
    }
  }

 private:
  static constexpr int kRemembered = 12;

  MVRC_INLINE bool offer(Offset at, int sad) {
    const int cost = sad + penalty_(at);
    const bool better = cost < cost_;
    cost_ = better ? cost : cost_;
    best_ = better ? at : best_;
    return better;
  }

  MVRC_INLINE bool try_around(const std::array<Offset, 4>& steps) { return try_points(best_, steps); }

  MVRC_INLINE bool try_points(Offset centre, const std::array<Offset, 4>& steps) {
    Offset points[4];
    const Pixel* refs[4];

    for (int i = 0; i < 4; ++i) {
      points[i] = window_.clamp({centre.x + steps[i].x, centre.y + steps[i].y});
      refs[i] = origin_ + points[i].y * stride_ + points[i].x;
    }
    table_.sad_x4[size_](block_, refs, stride_, sads_);
    const int before = cost_;
    for (int i = 0; i < 4; ++i) offer(points[i], sads_[i]);
    return cost_ < before;
  }

  const Kernels& table_;
  BlockSize size_;
  const Pixel* block_;
  const Pixel* origin_;
  Stride stride_;
  Window window_;
  Penalty penalty_;
  Offset best_;
  int cost_ = INT_MAX;
  int sads_[4] = {};
  int started_ = 0;
  Offset starts_[kRemembered];
};

}  // namespace mvrc
