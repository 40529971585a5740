// Refines a vector to quarter samples, and prices vectors.
#pragma once

#include <array>
#include <cstdlib>

#include "kernels/portable_math.hpp"
#include "search/pattern_search.hpp"
#include "syntax/motion_vector.hpp"

namespace mvrc {

// λ times the bits of a vector's difference from its prediction.
class VectorPrice {
 public:
  static constexpr int kBitScale = 8;

  VectorPrice() = default;
  // `lambda16` is sixteen times the SAD that one bit is worth.
  VectorPrice(Mv predicted, int lambda16) : predicted_(predicted), lambda16_(lambda16) {}

  MVRC_INLINE int operator()(Mv mv) const { return price(mv.x, mv.y); }
  MVRC_INLINE int operator()(Offset whole) const { return price(4 * whole.x, 4 * whole.y); }
  [[nodiscard]] Mv predicted() const { return predicted_; }

 private:
  static constexpr int kLargest = 1023;
  // About what CABAC spends on one component: 2·log2(d + 1) bits, a sign, and a floor.
  static constexpr std::array<uint8_t, kLargest + 1> kBits = [] {
    std::array<uint8_t, kLargest + 1> bits{};
    for (int d = 0; d <= kLargest; ++d) {
      bits[d] = static_cast<uint8_t>(kBitScale *
                                     (2 * portable_log2(static_cast<float>(d + 1)) + (d > 0 ? 1.5F : 0.7F)));
    }
    return bits;
  }();

  [[nodiscard]] MVRC_INLINE int price(int x, int y) const {
    const int bits = kBits[std::min(std::abs(x - predicted_.x), kLargest)] +
                     kBits[std::min(std::abs(y - predicted_.y), kLargest)];
    return bits * lambda16_ >> 7;
  }

  Mv predicted_;
  int lambda16_ = 0;
};

inline Offset nearest_whole(Mv mv) { return {(mv.x + 2) >> 2, (mv.y + 2) >> 2}; }

// Minimises measure(mv) + price(mv) near a good start.
template <class Measure>
class SubsampleSearch {
 public:
  // The window is in whole samples.
  SubsampleSearch(const Window& window, const VectorPrice& price, Measure measure)
      : window_{{4 * window.least.x, 4 * window.least.y}, {4 * window.most.x, 4 * window.most.y}},
        price_(price),
        measure_(measure) {}

  [[nodiscard]] Mv best() const { return best_; }
  [[nodiscard]] int cost() const { return cost_; }

  void resume(Mv mv, int cost) {
    best_ = previous_ = mv;
    cost_ = cost;
  }

  // Returns the vector's cost, or a large one where it was not worth measuring.
  MVRC_INLINE int offer(Mv mv) {
    const int price = price_(mv);
    if (price >= cost_ || !window_.contains({mv.x, mv.y})) return kUnmeasured;
    const int cost = price + measure_(mv);
    best_ = cost < cost_ ? mv : best_;
    cost_ = std::min(cost, cost_);
    return cost;
  }

  // Tries the four neighbours at this distance, and then the corner between the better two.
  // Returns whether the best vector moved.
  bool step(int distance, bool corner) {
    const Mv centre = best_;
    const Mv moves[4] = {{-distance, 0}, {distance, 0}, {0, -distance}, {0, distance}};
    int costs[4];
    for (int i = 0; i < 4; ++i)
      costs[i] = centre + moves[i] == previous_ ? kUnmeasured : offer(centre + moves[i]);
    if (corner && best_ != centre)
      offer(centre + moves[costs[0] < costs[1] ? 0 : 1] + moves[costs[2] < costs[3] ? 2 : 3]);
    previous_ = centre;
    return best_ != centre;
  }

  void descend(int steps) {
    while (steps-- > 0 && step(1, true)) {
    }
  }

 private:
  static constexpr int kUnmeasured = 1 << 28;

  Window window_;
  VectorPrice price_;
  Measure measure_;
  Mv best_;
  Mv previous_{INT16_MIN, INT16_MIN};
  int cost_ = kUnmeasured;
};

}  // namespace mvrc
