#include "encoder/references.hpp"

namespace mvrc {

const Macroblock* References::match_in_other_view(int mb_x, int mb_y, int mb_width, int mb_height) const {
  for (const Reference& reference : std::span(lists[0], sizes[0])) {
    if (!reference.inter_view || reference.hints == nullptr) continue;
    const Mv mv = reference.hints[mb_y * mb_width + mb_x].mv;
    // Only the rows within the vectors' range are sure to be coded.
    const int down = std::min((mv.y + 32) >> 6, range.most.y / 16);
    return reference.macroblocks + std::clamp(mb_y + down, 0, mb_height - 1) * mb_width +
           std::clamp(mb_x + ((mv.x + 32) >> 6), 0, mb_width - 1);
  }
  return &kUnavailableMacroblock;
}

void References::prefetch_below(int mb_x, int mb_y, int mb_width, int mb_height) const {
  if (mb_y + 1 == mb_height) return;
  for (int list = 0; list < 2; ++list) {
    for (const Reference& reference : std::span(lists[list], sizes[list])) {
      if (reference.hints == nullptr || reference.hint_scale != 1) continue;
      const Mv mv = reference.hints[(mb_y + 1) * mb_width + (mb_x & ~3)].mv;
      reference.planes->prefetch_share(16 * mb_x, 16 * (mb_y + 1) + (mv.y >> 2));
    }
  }
}

void References::predict(const Kernels& table, const Macroblock& mb, int mb_x, int mb_y,
                         Pixel* prediction) const {
  const BlockSize size = mb.partition;
  alignas(32) Pixel second[kMacroblockPixels];
  for_each_bit(kPartitionStarts[size], [&](int q) {
    const Motion& motion = mb.motion[q];
    const Stride luma = quadrant_offset(q);
    const Stride chroma = kChromaOffset + luma / 2;
    const auto predict_from = [&](int list, Pixel* to) {
      const Reference& reference = lists[list][motion.ref[list]];
      const Offset at = reference.planes->clamp(64 * mb_x + q % 2 * 32 + motion.mv[list].x,
                                                64 * mb_y + q / 2 * 32 + motion.mv[list].y);
      reference.planes->predict_luma(table, size, to + luma, at);
      reference.planes->predict_chroma(table, size, to + chroma, at);
      return reference.weight;
    };
    const Weight weight = predict_from(motion.ref[0] >= 0 ? 0 : 1, prediction);
    if (motion.lists() != 3) {
      if (!weight.neutral()) weight.apply(table, size, prediction + luma, prediction + luma);
      return;
    }
    const Weight other = predict_from(1, second);
    if (weight.neutral() && other.neutral()) {
      table.average[size](prediction + luma, prediction + luma, second + luma, kBlockStride);
    } else {
      table.weigh[size](prediction + luma, prediction + luma, second + luma, weight.scale, other.scale,
                        (weight.offset + other.offset + 1) >> 1);
    }
    table.average_chroma[size](prediction + chroma, second + chroma);
  });
}

}  // namespace mvrc
