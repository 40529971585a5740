#include "encoder/deblocking.hpp"

#include <cstdlib>

namespace mvrc {
namespace {

// Tables 8-16 and 8-17, from index 16; below it nothing is filtered.
constexpr int kFirstIndex = 16;
constexpr uint8_t kAlpha[] = {4,  4,  5,   6,   7,   8,   9,   10,  12,  13,  15,  17,
                              20, 22, 25,  28,  32,  36,  40,  45,  50,  56,  63,  71,
                              80, 90, 101, 113, 127, 144, 162, 182, 203, 226, 255, 255};
constexpr uint8_t kBeta[] = {2,  2,  2,  3,  3,  3,  3,  4,  4,  4,  6,  6,  7,  7,  8,  8,  9,  9,
                             10, 10, 11, 11, 12, 12, 13, 13, 14, 14, 15, 15, 16, 16, 17, 17, 18, 18};
constexpr int8_t kTc0[3][36] = {{0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1,  1,  2,
                                 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 6, 6, 7, 8, 9, 10, 11, 13},
                                {0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1,  1,  1,  2,  2,  2,
                                 2, 3, 3, 3, 4, 4, 5, 5, 6, 7, 8, 8, 10, 11, 12, 13, 15, 17},
                                {0, 1, 1, 1, 1, 1, 1, 1, 1, 1,  1,  2,  2,  2,  2,  3,  3,  3,
                                 4, 4, 4, 5, 6, 6, 7, 8, 9, 10, 11, 13, 14, 16, 18, 20, 23, 25}};

constexpr uint32_t kEachPart = 0x01010101;

bool far_apart(Mv a, Mv b) { return std::abs(a.x - b.x) >= 4 || std::abs(a.y - b.y) >= 4; }

// The coded flags of one column or row of 4×4 blocks, a byte each.
uint32_t coded_parts(const Macroblock& mb, EdgeDirection direction, int line) {
  if (direction == kHorizontalEdge) return (mb.coded >> (4 * line) & 15) * 0x00204081 & kEachPart;
  const uint32_t column = mb.coded >> line;
  return (column & 1) | (column & 0x10) << 4 | (column & 0x100) << 8 | (column & 0x1000) << 12;
}

int filter_qp(const Macroblock& mb) { return mb.type == MbType::kPcm ? 0 : mb.qp; }

}  // namespace

Deblocker::Deblocker(const Kernels& table, const References& references, const Planes& picture,
                     const Macroblock* macroblocks, int mb_width, const StepTables& steps, int offset_div2)
    : table_(table),
      picture_(picture),
      macroblocks_(macroblocks),
      mb_width_(mb_width),
      filter_offset_(2 * offset_div2) {
  for (int list = 0; list < 2; ++list) {
    for (int ref = 0; ref < references.sizes[list]; ++ref)
      pictures_[list][ref + 1] = references.lists[list][ref].planes;
  }
  for (int qp = 0; qp <= kMaxQp; ++qp) chroma_qps_[qp] = static_cast<uint8_t>(steps.chroma_qp(qp));
}

MVRC_INLINE bool Deblocker::motion_differs(const Motion& p, const Motion& q) const {
  if (p == q) return false;
  const auto same = [&](int p_list, int q_list) {
    return pictures_[p_list][p.ref[p_list] + 1] == pictures_[q_list][q.ref[q_list] + 1] &&
           !far_apart(p.mv[p_list], q.mv[q_list]);
  };
  return !(same(0, 0) && same(1, 1)) && !(same(0, 1) && same(1, 0));
}

// 8.7.2.1
MVRC_INLINE uint32_t Deblocker::strengths(const Macroblock& before, const Macroblock& mb,
                                          EdgeDirection direction, int edge) const {
  if (mb.intra() || before.intra()) return (edge == 0 ? 4 : 3) * kEachPart;
  const uint32_t coded = coded_parts(mb, direction, edge) | coded_parts(before, direction, (edge + 3) % 4);
  uint32_t moved = 0;
  if (edge == 0 || (edge == 2 && mb.partition != k16x16)) {
    const int across = direction == kVerticalEdge ? 1 : 2;
    const int first = edge / 2 * across;
    const int second = first + 3 - across;
    moved = (motion_differs(before.motion[first ^ across], mb.motion[first]) ? 0x0101 : 0) |
            (motion_differs(before.motion[second ^ across], mb.motion[second]) ? 0x01010000 : 0);
  }
  return 2 * coded | (moved & ~coded);
}

// 8.7.2.2. An alpha of 0 filters nothing.
MVRC_INLINE EdgeStrength Deblocker::thresholds(int qp, uint32_t strengths) const {
  const int index = std::min(qp + filter_offset_, kMaxQp) - kFirstIndex;
  if (index < 0) return {};
  const int8_t by_strength[5] = {-1, kTc0[0][index], kTc0[1][index], kTc0[2][index], 0};
  EdgeStrength edge{kAlpha[index], kBeta[index], {}};
  for (int part = 0; part < 4; ++part) edge.tc0[part] = by_strength[strengths >> (8 * part) & 7];
  return edge;
}

MVRC_INLINE void Deblocker::filter_edges(int mb_x, int mb_y, EdgeDirection direction) const {
  const bool vertical = direction == kVerticalEdge;
  const Macroblock& mb = macroblocks_[mb_y * mb_width_ + mb_x];
  const bool seamless = !mb.intra() && (mb.coded & kLumaAcBits) == 0;
  const int step = seamless && mb.partition == k16x16 ? 4 : seamless || mb.transform8 ? 2 : 1;
  for (int edge = (vertical ? mb_x : mb_y) == 0 ? step : 0; edge < 4; edge += step) {
    const Macroblock& before = edge > 0 ? mb : (&mb)[vertical ? -1 : -mb_width_];
    const uint32_t parts = strengths(before, mb, direction, edge);
    if (parts == 0) continue;
    const bool strong = parts == 4 * kEachPart;
    const int x = 16 * mb_x + (vertical ? 4 * edge : 0);
    const int y = 16 * mb_y + (vertical ? 0 : 4 * edge);
    const int qps[2] = {filter_qp(before), filter_qp(mb)};
    if (const EdgeStrength luma = thresholds((qps[0] + qps[1] + 1) / 2, parts); luma.alpha > 0) {
      (strong ? table_.deblock_luma_strong : table_.deblock_luma)[direction](picture_.luma.at(x, y),
                                                                             picture_.luma.stride(), luma);
    }
    if (edge % 2 != 0) continue;
    if (const EdgeStrength chroma = thresholds((chroma_qps_[qps[0]] + chroma_qps_[qps[1]] + 1) / 2, parts);
        chroma.alpha > 0) {
      (strong ? table_.deblock_chroma_strong : table_.deblock_chroma)[direction](
          picture_.cb.at(x / 2, y / 2), picture_.cr.at(x / 2, y / 2), picture_.cb.stride(), chroma);
    }
  }
}

void Deblocker::filter_row(int mb_y) const {
  for (int mb_x = 0; mb_x < mb_width_; ++mb_x) {
    filter_edges(mb_x, mb_y, kVerticalEdge);
    filter_edges(mb_x, mb_y, kHorizontalEdge);
  }
}

}  // namespace mvrc
