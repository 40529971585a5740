// The deblocking filters (8.7.2.3, 8.7.2.4): the definitions.
#include <algorithm>
#include <cstdlib>

#include "kernels/kernels.hpp"

namespace mvrc::scalar {
namespace {

// One side of an edge: sample 0 touches it.
struct Side {
  Pixel* first;
  Stride step;
  int value[4]{};

  Side(Pixel* at, Stride outward, int count) : first(at), step(outward) {
    for (int i = 0; i < count; ++i) value[i] = at[i * outward];
  }
  int operator[](int i) const { return value[i]; }
  void set(int i, int sample) const { first[i * step] = clip_pixel(sample); }
  [[nodiscard]] bool smooth(int beta) const { return std::abs(value[2] - value[0]) < beta; }
};

template <bool kLuma>
void filter_normal(const Side& p, const Side& q, int beta, int tc0) {
  const int tc = tc0 + (kLuma ? int{p.smooth(beta)} + int{q.smooth(beta)} : 1);
  const int delta = std::clamp((4 * (q[0] - p[0]) + p[1] - q[1] + 4) >> 3, -tc, tc);
  p.set(0, p[0] + delta);
  q.set(0, q[0] - delta);
  for (const Side& s : {p, q}) {
    if (kLuma && s.smooth(beta)) {
      s.set(1, s[1] + std::clamp((s[2] + ((p[0] + q[0] + 1) >> 1) - 2 * s[1]) >> 1, -tc0, tc0));
    }
  }
}

template <bool kLuma>
void filter_strong(const Side& p, const Side& q, const EdgeStrength& edge) {
  if (kLuma && p.smooth(edge.beta) && std::abs(p[0] - q[0]) < (edge.alpha >> 2) + 2) {
    p.set(0, (p[2] + 2 * p[1] + 2 * p[0] + 2 * q[0] + q[1] + 4) >> 3);
    p.set(1, (p[2] + p[1] + p[0] + q[0] + 2) >> 2);
    p.set(2, (2 * p[3] + 3 * p[2] + p[1] + p[0] + q[0] + 4) >> 3);
  } else {
    p.set(0, (2 * p[1] + p[0] + q[1] + 2) >> 2);
  }
}

template <EdgeDirection kDirection, bool kStrong, bool kLuma>
void filter_edge(Pixel* pixels, Stride stride, const EdgeStrength& edge) {
  const Stride across = kDirection == kVerticalEdge ? 1 : stride;
  const Stride along = kDirection == kVerticalEdge ? stride : 1;
  constexpr int kLength = kLuma ? 16 : 8;
  for (int i = 0; i < kLength; ++i) {
    const Side p(pixels + i * along - across, -across, kLength / 4);
    const Side q(pixels + i * along, across, kLength / 4);
    if (std::abs(p[0] - q[0]) >= edge.alpha || std::abs(p[1] - p[0]) >= edge.beta ||
        std::abs(q[1] - q[0]) >= edge.beta) {
      continue;
    }
    if (kStrong) {
      filter_strong<kLuma>(p, q, edge);
      filter_strong<kLuma>(q, p, edge);
    } else if (edge.tc0[i * 4 / kLength] >= 0) {
      filter_normal<kLuma>(p, q, edge.beta, edge.tc0[i * 4 / kLength]);
    }
  }
}

template <EdgeDirection kDirection, bool kStrong>
void filter_chroma(Pixel* cb, Pixel* cr, Stride stride, const EdgeStrength& edge) {
  filter_edge<kDirection, kStrong, false>(cb, stride, edge);
  filter_edge<kDirection, kStrong, false>(cr, stride, edge);
}

template <EdgeDirection kDirection>
void install_direction(Kernels& table) {
  table.deblock_luma[kDirection] = filter_edge<kDirection, false, true>;
  table.deblock_luma_strong[kDirection] = filter_edge<kDirection, true, true>;
  table.deblock_chroma[kDirection] = filter_chroma<kDirection, false>;
  table.deblock_chroma_strong[kDirection] = filter_chroma<kDirection, true>;
}

}  // namespace

void install_deblock(Kernels& table) {
  install_direction<kVerticalEdge>(table);
  install_direction<kHorizontalEdge>(table);
}

}  // namespace mvrc::scalar
