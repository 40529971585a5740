// Intra prediction: the definitions.
#include <cstring>

#include "kernels/intra_modes.hpp"

namespace mvrc::scalar {
namespace {

int three_taps(const Pixel* at) { return (at[-1] + 2 * at[0] + at[1] + 2) >> 2; }

template <int kSize>
void intra(IntraPredictions& out, const IntraEdge& edge, const Pixel* source) {
  constexpr int kLast = 3 * kSize;
  const Pixel* raw = edge.padded + IntraEdge::kFirst;
  Pixel padded[4 * kSize + 1];
  Pixel* samples = padded + 1;
  // Only the 8×8 modes smooth their edge first (8.3.2.2.1).
  for (int i = 0; i <= kLast; ++i) samples[i] = static_cast<Pixel>(kSize == 8 ? three_taps(raw + i) : raw[i]);
  samples[-1] = samples[0];
  samples[kLast + 1] = samples[kLast];
  int left = 0;
  int top = 0;
  for (int i = 0; i < kSize; ++i) {
    left += samples[i];
    top += samples[kSize + 1 + i];
  }
  samples[4 * kSize - 1] = static_cast<Pixel>(intra_dc(kSize, edge.has_left, left, edge.has_top, top));

  for (int mode = 0; mode < kIntraModes; ++mode) {
    Pixel* block = out.pixels + intra_offset(kSize, mode);
    out.costs[mode] = 0;
    for (int part = 0; part < kSize * kSize / 16; ++part) {
      int difference[16];
      for (int i = 0; i < 16; ++i) {
        const int x = part % 2 * 4 + i % 4;
        const int y = part / 2 * 4 + i / 4;
        const auto [tap, index] = intra_source(kSize, mode, x, y);
        int value = samples[index];
        if (tap == IntraTap::kTwoTaps) value = (value + samples[index + 1] + 1) >> 1;
        if (tap == IntraTap::kThreeTaps) value = three_taps(samples + index);
        block[y * kBlockStride + x] = static_cast<Pixel>(value);
        difference[i] = source[y * kBlockStride + x] - value;
      }
      out.costs[mode] += satd4x4(difference);
    }
  }
}

void gradient(Pixel* block, const int16_t* first, const int16_t* step, int rows) {
  for (int y = 0; y < rows; ++y) {
    for (int x = 0; x < 16; ++x) block[y * kBlockStride + x] = clip_pixel((first[x] + y * step[x]) >> 5);
  }
}

}  // namespace

void install_intra(Kernels& table) {
  table.intra4 = intra<4>;
  table.intra8 = intra<8>;
  table.gradient = gradient;
}

}  // namespace mvrc::scalar
