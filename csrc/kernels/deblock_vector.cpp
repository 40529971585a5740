// An edge is 16 words in each of 8 vectors, p3 … q3. A chroma edge has Cb in one half and Cr in the other.
#include "kernels/simd.hpp"

namespace mvrc::MVRC_LEVEL {
namespace {

MVRC_INLINE V256 within(V256 a, V256 b, int limit) { return greater16(splat16(limit), abs16(sub16(a, b))); }

template <bool kLuma>
MVRC_INLINE void filter_normal(V256* s, V256 active, const EdgeStrength& edge) {
  const V128 spread = kLuma ? simde_mm_setr_epi8(0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3)
                            : simde_mm_setr_epi8(0, 0, 1, 1, 2, 2, 3, 3, 0, 0, 1, 1, 2, 2, 3, 3);
  const V256 tc0 = widen(shuffle8(load32(edge.tc0), spread));
  active = bit_and(active, greater16(splat16(128), tc0));
  const V256 step = round_shift16<3>(add16(shift_left16<2>(sub16(s[4], s[3])), sub16(s[2], s[5])));
  V256 tc = kLuma ? tc0 : add16(tc0, splat16(1));
  if constexpr (kLuma) {
    const V256 middle = average16(s[3], s[4]);
    for (int side = 0; side < 2; ++side) {
      const V256 outer = s[side == 0 ? 1 : 6];
      V256& inner = s[side == 0 ? 2 : 5];
      const V256 smooth = bit_and(active, within(outer, s[3 + side], edge.beta));
      tc = sub16(tc, smooth);
      inner =
          add16(inner, bit_and(smooth, clamp16(sub16(shift_right16<1>(add16(outer, middle)), inner), tc0)));
    }
  }
  const V256 delta = bit_and(active, clamp16(step, tc));
  s[3] = add16(s[3], delta);
  s[4] = sub16(s[4], delta);
}

// Filters the side whose samples are p[0], p[kStep] …
template <bool kLuma, int kStep>
MVRC_INLINE void filter_strong(V256* p, V256 q0, V256 q1, V256 active, const EdgeStrength& edge) {
  const V256 p0 = p[0];
  const V256 p1 = p[kStep];
  p[0] = select(active, round_shift16<2>(add16(add16(p1, p1), add16(p0, q1))), p0);
  if constexpr (kLuma) {
    const V256 p2 = p[2 * kStep];
    const V256 flat =
        bit_and(active, bit_and(within(p2, p0, edge.beta), within(p0, q0, (edge.alpha >> 2) + 2)));
    const V256 three = add16(add16(p1, p0), q0);
    const V256 four = add16(three, p2);
    p[0] = select(flat, round_shift16<3>(add16(add16(four, three), q1)), p[0]);
    p[kStep] = select(flat, round_shift16<2>(four), p1);
    p[2 * kStep] = select(flat, round_shift16<3>(add16(shift_left16<1>(add16(p[3 * kStep], p2)), four)), p2);
  }
}

// `first` and `second` are at the two halves of the edge.
template <EdgeDirection kDirection, bool kStrong, bool kLuma>
MVRC_INLINE void filter_edge(Pixel* first, Pixel* second, Stride stride, const EdgeStrength& edge) {
  V256 s[8];
  if constexpr (kDirection == kVerticalEdge) {
    for (int y = 0; y < 8; ++y) s[y] = widen(load_halves(first + y * stride - 4, second + y * stride - 4));
    transpose8(s);
  } else {
    constexpr int kRead = kLuma ? (kStrong ? 4 : 3) : 2;
    for (int y = -kRead; y < kRead; ++y) {
      s[4 + y] =
          widen(kLuma ? load128(first + y * stride) : load_halves(first + y * stride, second + y * stride));
    }
  }
  const V256 active = bit_and(within(s[3], s[4], edge.alpha),
                              bit_and(within(s[2], s[3], edge.beta), within(s[5], s[4], edge.beta)));
  if constexpr (kStrong) {
    const V256 p0 = s[3];
    const V256 p1 = s[2];
    filter_strong<kLuma, -1>(s + 3, s[4], s[5], active, edge);
    filter_strong<kLuma, 1>(s + 4, p0, p1, active, edge);
  } else {
    filter_normal<kLuma>(s, active, edge);
  }

  if constexpr (kDirection == kHorizontalEdge) {
    constexpr int kChanged = kLuma ? (kStrong ? 3 : 2) : 1;
    for (int y = -kChanged; y < kChanged; ++y) {
      if constexpr (kLuma) {
        store128(first + y * stride, narrow(s[4 + y]));
      } else {
        store_halves(first + y * stride, second + y * stride, narrow(s[4 + y]));
      }
    }
  } else {
    V256 pairs[4];  // of neighbouring samples in each row
    for (Stride i = 0; i < 4; ++i) {
      pairs[i] = zip_low8(pack_unsigned(s[2 * i], s[2 * i]), pack_unsigned(s[2 * i + 1], s[2 * i + 1]));
    }
    const V256 p[2] = {zip_low16(pairs[0], pairs[1]), zip_high16(pairs[0], pairs[1])};
    const V256 q[2] = {zip_low16(pairs[2], pairs[3]), zip_high16(pairs[2], pairs[3])};
    for (int y = 0; y < 8; y += 2) {
      const V256 rows = y % 4 == 0 ? zip_low32(p[y / 4], q[y / 4]) : zip_high32(p[y / 4], q[y / 4]);
      store_halves(first + y * stride - 4, first + (y + 1) * stride - 4, low(rows));
      store_halves(second + y * stride - 4, second + (y + 1) * stride - 4, high(rows));
    }
  }
}

template <EdgeDirection kDirection, bool kStrong>
void filter_luma(Pixel* pixels, Stride stride, const EdgeStrength& edge) {
  filter_edge<kDirection, kStrong, true>(pixels, pixels + 8 * (kDirection == kVerticalEdge ? stride : 1),
                                         stride, edge);
}

template <EdgeDirection kDirection, bool kStrong>
void filter_chroma(Pixel* cb, Pixel* cr, Stride stride, const EdgeStrength& edge) {
  filter_edge<kDirection, kStrong, false>(cb, cr, stride, edge);
}

template <EdgeDirection kDirection>
void install_direction(Kernels& table) {
  table.deblock_luma[kDirection] = filter_luma<kDirection, false>;
  table.deblock_luma_strong[kDirection] = filter_luma<kDirection, true>;
  table.deblock_chroma[kDirection] = filter_chroma<kDirection, false>;
  table.deblock_chroma_strong[kDirection] = filter_chroma<kDirection, true>;
}

}  // namespace

void install_deblock(Kernels& table) {
  install_direction<kVerticalEdge>(table);
  install_direction<kHorizontalEdge>(table);
}

}  // namespace mvrc::MVRC_LEVEL
