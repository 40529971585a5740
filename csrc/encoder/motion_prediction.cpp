#include "encoder/motion_prediction.hpp"

#include <cstdlib>

namespace mvrc {
namespace {

int median(int a, int b, int c) { return std::max(std::min(a, b), std::min(std::max(a, b), c)); }

// colZeroFlag
bool barely_moves(const Motion& motion) {
  const int list = motion.ref[0] >= 0 ? 0 : 1;
  return motion.ref[list] == 0 && std::abs(motion.mv[list].x) <= 1 && std::abs(motion.mv[list].y) <= 1;
}

}  // namespace

void MotionPrediction::load(const Neighbours& around) {
  static constexpr Motion kMissing{{}, {kUnavailable, kUnavailable}};
  const auto of = [](const Macroblock* mb, int quadrant) -> const Motion& {
    return mb->available() ? mb->motion[quadrant] : kMissing;
  };
  grid_[0] = of(around.top_left, 3);
  grid_[1] = of(around.top, 2);
  grid_[2] = of(around.top, 3);
  grid_[3] = of(around.top_right, 2);
  grid_[4] = of(around.left, 1);
  grid_[8] = of(around.left, 3);
  grid_[7] = kMissing;
}

std::array<const Motion*, 3> MotionPrediction::neighbours(BlockSize size, int quadrant) const {
  const Motion* own = grid_ + cell(quadrant);
  const Motion* c = own - 4 + kBlockWidth[size] / 8;
  return {own - 1, own - 4, c->ref[0] == kUnavailable ? own - 5 : c};
}

Mv MotionPrediction::predict(BlockSize size, int quadrant, int list, int ref) const {
  const auto [a, b, c] = neighbours(size, quadrant);
  if (size == k16x8 || size == k8x16) {
    const Motion* favoured = size == k16x8 ? (quadrant == 0 ? b : a) : (quadrant == 0 ? a : c);
    if (favoured->ref[list] == ref) return favoured->mv[list];
  }
  const int matches =
      (a->ref[list] == ref ? 1 : 0) | (b->ref[list] == ref ? 2 : 0) | (c->ref[list] == ref ? 4 : 0);
  if (matches == 1 || (b->ref[0] == kUnavailable && c->ref[0] == kUnavailable)) return a->mv[list];
  if (matches == 2) return b->mv[list];
  if (matches == 4) return c->mv[list];
  return {median(a->mv[list].x, b->mv[list].x, c->mv[list].x),
          median(a->mv[list].y, b->mv[list].y, c->mv[list].y)};
}

void MotionPrediction::set_differences(Macroblock& mb) {
  for_each_bit(kPartitionStarts[mb.partition], [&](int start) {
    const Motion& motion = mb.motion[start];
    for (int list = 0; list < 2; ++list) {
      const bool sent = motion.ref[list] >= 0 && (mb.inferred >> start & 1) == 0;
      const Mv difference =
          sent ? motion.mv[list] - predict(mb.partition, start, list, motion.ref[list]) : Mv{};
      for_each_bit(kPartitionCover[mb.partition] << start, [&](int q) { mb.mvd[q][list] = difference; });
    }
    set(mb.partition, start, motion);
  });
}

void MotionPrediction::infer_skip(Macroblock& mb) const {
  const auto pins = [](const Motion& side) {
    return side.ref[0] == kUnavailable || (side.ref[0] == 0 && side.mv[0] == Mv{});
  };
  const Mv mv = pins(grid_[4]) || pins(grid_[1]) ? Mv{} : predict(k16x16, 0, 0, 0);
  std::ranges::fill(mb.motion, Motion{{mv, {}}, {0, kNoRef}});
}

bool MotionPrediction::infer_direct(Macroblock& mb, const Reference& colocated, int mb_index) const {
  const auto [a, b, c] = neighbours(k16x16, 0);
  Motion moving;
  Motion still;
  for (int list = 0; list < 2; ++list) {
    // MinPositive: as unsigned numbers, the negative ones are the largest.
    const auto ref =
        static_cast<int8_t>(std::min({static_cast<uint8_t>(a->ref[list]), static_cast<uint8_t>(b->ref[list]),
                                      static_cast<uint8_t>(c->ref[list])}));
    if (ref < 0) continue;
    moving.ref[list] = still.ref[list] = ref;
    moving.mv[list] = predict(k16x16, 0, list, ref);
    if (ref > 0) still.mv[list] = moving.mv[list];
  }
  if (moving.lists() == 0) moving = still = {{}, {0, 0}};
  std::ranges::fill(mb.motion, moving);
  if (moving == still) return true;

  int pinned = 0;
  for (int q = 0; q < 4; ++q) pinned |= barely_moves(colocated.macroblocks[mb_index].motion[q]) ? 1 << q : 0;
  if (colocated.inter_view) return pinned == 0;
  for_each_bit(pinned, [&](int q) { mb.motion[q] = still; });
  mb.partition = pinned == 0 || pinned == 15 ? k16x16 : k8x8;
  return true;
}

}  // namespace mvrc
