// The header of macroblock_layer() (7.3.5), binarised (9.3.2) with its contexts (9.3.3.1.1).
// The same code writes it and, with a BitCounter, prices it for mode decision.
#pragma once

#include <cstdlib>

#include "syntax/cabac.hpp"
#include "syntax/macroblock.hpp"

namespace mvrc {

// What the syntax of one macroblock depends on besides its neighbours.
struct SliceState {
  SliceType type = SliceType::kI;
  int list_sizes[2] = {};
  int last_qp = 0;
  bool last_qp_changed = false;

  void start_at(int qp) {
    last_qp = qp;
    last_qp_changed = false;
  }
  void pass(const Macroblock& mb) {
    last_qp_changed = mb.has_qp_delta() && mb.qp != last_qp;
    if (last_qp_changed) last_qp = mb.qp;
  }
};

template <class Coder>
class MacroblockSyntax {
 public:
  MacroblockSyntax(Coder& coder, const SliceState& slice, const Neighbours& around, const Macroblock& mb)
      : coder_(coder), slice_(slice), around_(around), mb_(mb) {}

  // From mb_skip_flag to the end of mb_pred() or sub_mb_pred().
  void prediction() {
    if (slice_.type != SliceType::kI) {
      const int increment =
          count([](const Macroblock& n) { return n.available() && n.type != MbType::kSkip; });
      put((slice_.type == SliceType::kP ? 11 : 24) + increment, mb_.type == MbType::kSkip);
      if (mb_.type == MbType::kSkip) return;
    }
    if (slice_.type == SliceType::kP) p_type();
    if (slice_.type == SliceType::kB) b_type();
    if (mb_.intra()) intra_prediction();
    if (mb_.type == MbType::kInter) inter_prediction();
  }

  // coded_block_pattern, an inter macroblock's transform_size_8x8_flag, and mb_qp_delta.
  void residual_header() {
    if (mb_.type == MbType::kSkip || mb_.type == MbType::kPcm) return;
    if (mb_.type != MbType::kIntra16) coded_block_pattern();
    if (!mb_.intra() && (mb_.cbp & 15) != 0) transform_size();
    if (mb_.has_qp_delta()) qp_delta();
  }

  void chroma_mode() {
    put(64 + count([](const Macroblock& n) { return n.chroma_mode != 0; }), mb_.chroma_mode > 0);
    for (int passed = 1; passed <= std::min<int>(mb_.chroma_mode, 2); ++passed)
      put(67, mb_.chroma_mode > passed);
  }

  void intra_mode(int mode, int predicted) {
    put(68, mode == predicted);
    if (mode == predicted) return;
    const int remaining = mode < predicted ? mode : mode - 1;
    for (int bit = 0; bit < 3; ++bit) put(69, (remaining >> bit & 1) != 0);
  }

 private:
  MVRC_INLINE void put(int context, bool bin) { coder_.decision(context, bin); }

  // The lowest `length` bits of `bins`, highest first, in one context.
  void put_bins(int context, int bins, int length) {
    while (length-- > 0) put(context, (bins >> length & 1) != 0);
  }

  template <class Test>
  [[nodiscard]] int count(Test test) const {
    return (test(*around_.left) ? 1 : 0) + (test(*around_.top) ? 1 : 0);
  }

  // The macroblocks that hold the quadrants q ^ 1, to the left of q, and q ^ 2, above it.
  [[nodiscard]] const Macroblock& left_of(int q) const { return q % 2 == 0 ? *around_.left : mb_; }
  [[nodiscard]] const Macroblock& top_of(int q) const { return q < 2 ? *around_.top : mb_; }

  // Table 9-37
  void p_type() {
    put(14, mb_.intra());
    if (mb_.intra()) return;
    const bool halves = mb_.partition == k16x8 || mb_.partition == k8x16;
    put(15, halves);
    put(halves ? 17 : 16, mb_.partition == k16x8 || mb_.partition == k8x8);
  }

  void b_type() {
    put(27 + count([](const Macroblock& n) {
          return n.available() && n.type != MbType::kSkip && n.type != MbType::kDirect;
        }),
        mb_.type != MbType::kDirect);
    if (mb_.type == MbType::kDirect) return;
    const int first = mb_.motion[0].lists();
    const bool single = !mb_.intra() && mb_.partition == k16x16 && first != 3;
    put(30, !single);
    if (single) return put(32, first == 2);
    // The bins after "1 1", by the lists of both halves, for 16×8 and 8×16; five bins if above 15.
    static constexpr uint8_t kHalves[3][3][2] = {
        {{1, 2}, {5, 6}, {16, 17}}, {{7, 14}, {3, 4}, {18, 19}}, {{20, 21}, {22, 23}, {24, 25}}};
    int bins = 0;  // B_Bi_16x16
    if (mb_.intra()) {
      bins = 13;
    } else if (mb_.partition == k8x8) {
      bins = 15;
    } else if (mb_.partition != k16x16) {
      bins = kHalves[first - 1][mb_.motion[3].lists() - 1][mb_.partition == k8x16 ? 1 : 0];
    }
    put(31, bins >= 8);
    put_bins(32, bins, bins > 15 ? 4 : 3);
  }

  // Table 9-38
  void sub_type(int q) {
    if (slice_.type == SliceType::kP) return put(21, true);
    const bool direct = (mb_.inferred >> q & 1) != 0;
    put(36, !direct);
    if (direct) return;
    const int lists = mb_.motion[q].lists();
    put(37, lists == 3);
    if (lists != 3) return put(39, lists == 2);
    put(38, false);
    put_bins(39, 0, 2);
  }

  // Table 9-36
  void intra_type() {
    static constexpr int kContextsOf[3][6] = {
        {17, 18, 19, 19, 20, 20}, {32, 33, 34, 34, 35, 35}, {3, 6, 7, 8, 9, 10}};
    const int* contexts = kContextsOf[static_cast<int>(slice_.type)];
    const int increment = count([](const Macroblock& n) { return n.available() && !n.intra_nxn(); });
    put(contexts[0] + (slice_.type == SliceType::kI ? increment : 0), !mb_.intra_nxn());
    if (mb_.intra_nxn()) return;
    coder_.terminate(mb_.type == MbType::kPcm);
    if (mb_.type == MbType::kPcm) return;
    put(contexts[1], (mb_.cbp & 15) != 0);
    put(contexts[2], mb_.cbp >= 16);
    if (mb_.cbp >= 16) put(contexts[3], mb_.cbp >= 32);
    put(contexts[4], mb_.intra16_mode >= 2);
    put(contexts[5], mb_.intra16_mode % 2 != 0);
  }

  void intra_prediction() {
    intra_type();
    if (mb_.type == MbType::kPcm) return;
    if (mb_.intra_nxn()) {
      transform_size();
      for (int i = 0; i < 16; i += mb_.transform8 ? 4 : 1) {
        const int block = kBlocksInCodingOrder[i];
        intra_mode(mb_.intra_modes[block], predicted_intra_mode(mb_, around_, block));
      }
    }
    chroma_mode();
  }

  void inter_prediction() {
    if (mb_.partition == k8x8) for_each_bit(15, [&](int q) { sub_type(q); });
    const int explicit_parts = kPartitionStarts[mb_.partition] & ~mb_.inferred;
    for (int list = 0; list < 2; ++list) {
      if (slice_.list_sizes[list] < 2) continue;
      for_each_bit(explicit_parts, [&](int q) {
        if (mb_.motion[q].ref[list] >= 0) ref_idx(q, list);
      });
    }
    for (int list = 0; list < 2; ++list) {
      for_each_bit(explicit_parts, [&](int q) {
        if (mb_.motion[q].ref[list] < 0) return;
        const Mv left = left_of(q).mvd[q ^ 1][list];
        const Mv top = top_of(q).mvd[q ^ 2][list];
        mvd(40, mb_.mvd[q][list].x, std::abs(left.x) + std::abs(top.x));
        mvd(47, mb_.mvd[q][list].y, std::abs(left.y) + std::abs(top.y));
      });
    }
  }

  void ref_idx(int q, int list) {
    const auto later_ref = [list](const Macroblock& n, int at) {
      return n.motion[at].ref[list] > 0 && (n.inferred >> at & 1) == 0 ? 1 : 0;
    };
    int context = 54 + later_ref(left_of(q), q ^ 1) + 2 * later_ref(top_of(q), q ^ 2);
    for (int passed = 0; passed <= mb_.motion[q].ref[list]; ++passed) {
      put(context, passed < mb_.motion[q].ref[list]);
      context = passed == 0 ? 58 : 59;
    }
  }

  void mvd(int first_context, int value, int neighbours) {
    constexpr int kEscape = 9;
    const int magnitude = std::abs(value);
    put(first_context + (neighbours > 2 ? 1 : 0) + (neighbours > 32 ? 1 : 0), magnitude > 0);
    if (magnitude == 0) return;
    for (int passed = 1; passed <= std::min(magnitude, kEscape - 1); ++passed) {
      put(first_context + std::min(passed + 2, 6), passed < magnitude);
    }
    if (magnitude >= kEscape) write_exp_golomb(coder_, magnitude - kEscape, 3);
    coder_.bypass(value < 0 ? 1 : 0, 1);
  }

  void coded_block_pattern() {
    const auto empty = [](const Macroblock& n, int at) {
      return n.available() && (n.cbp >> at & 1) == 0 ? 1 : 0;
    };
    for (int q = 0; q < 4; ++q) {
      put(73 + empty(left_of(q), q ^ 1) + 2 * empty(top_of(q), q ^ 2), (mb_.cbp >> q & 1) != 0);
    }
    for (int level = 1; level <= std::min(mb_.cbp / 16 + 1, 2); ++level) {
      const int least = 16 * level;
      put(73 + 4 * level + (around_.left->cbp >= least ? 1 : 0) + (around_.top->cbp >= least ? 2 : 0),
          mb_.cbp >= least);
    }
  }

  void transform_size() {
    put(399 + count([](const Macroblock& n) { return n.transform8; }), mb_.transform8);
  }

  void qp_delta() {
    const int delta = (mb_.qp - slice_.last_qp + 78) % 52 - 26;  // QP wraps around (7.4.5)
    const int code = delta > 0 ? 2 * delta - 1 : -2 * delta;
    int context = slice_.last_qp_changed ? 61 : 60;
    for (int passed = 0; passed <= code; ++passed) {
      put(context, passed < code);
      context = passed == 0 ? 62 : 63;
    }
  }

  Coder& coder_;
  const SliceState& slice_;
  const Neighbours& around_;
  const Macroblock& mb_;
};

}  // namespace mvrc
