// The JND model of Zhang, Lin and Xue (2005, 2008), one 8×8 block in each lane.
// Equation numbers are those of Zheng et al., who use it for rate control.
#pragma once

#include "perception/dct_kernel.hpp"
#include "perception/kernels.hpp"

namespace mvrc::perception::MVRC_LEVEL {

// The band of each coefficient: DC, or low, medium or high frequency.
constexpr char kBands[] =
    "DLLMMMMH"
    "LLMHHHHH"
    "LMMHHHHH"
    "MHHMHHHH"
    "MHHHHHHH"
    "MHHHHHHH"
    "MHHHHHHH"
    "HHHHHHHH";

struct Masking {
  Floats luminance;  // b_Lum of (4)
  Floats gamma;      // γ of (5)
  Mask edge;
  Mask busy;  // a busy block that is no edge is texture
};

template <char Band, int Begin = 0, int Count = 64>
inline Floats band_sum(const Floats* block) {
  if constexpr (Count == 1) {
    return kBands[Begin] == Band ? magnitude(block[Begin]) : Floats(-0.0F);  // adding −0 compiles to nothing
  } else {
    return band_sum<Band, Begin, Count / 2>(block) + band_sum<Band, Begin + Count / 2, Count / 2>(block);
  }
}

inline Masking classify(const Floats* block) {
  const Floats low = band_sum<'L'>(block), medium = band_sum<'M'>(block), high = band_sum<'H'>(block);
  const Floats energy = medium + high;
  const Floats mean_low = low * (1.0F / 5), mean_medium = medium * (1.0F / 12),
               mean_high = high * (1.0F / 46);
  // E1 and E2 are compared without dividing, since a band may be empty.
  const auto e1_reaches = [&](Floats bound) { return mean_low + mean_medium >= bound * mean_high; };
  const auto e2_reaches = [&](Floats bound) { return mean_low >= bound * mean_medium; };
  const Floats a = select(energy > 900.0F, 0.7F, 7.0F), b = select(energy > 900.0F, 0.5F, 5.0F);
  const Mask steep = either(both(e1_reaches(a), e2_reaches(b)), both(e1_reaches(b), e2_reaches(a)));
  const Mask edge = both(energy > 125.0F, either(e1_reaches(16.0F), steep));
  const Mask busy = energy > 290.0F;
  const Floats gamma = select(edge, select(low + medium <= 400.0F, 1.125F, 1.25F),
                              select(busy, 1.0F + (energy - 290.0F) * (1.25F / 1510), 1.0F));
  const Floats dark = 1.0F - block[0] * (1.0F / 1024);
  return {1.0F + dark * dark * select(dark >= 0.0F, 2.0F * dark, 0.8F), gamma, edge, busy};
}

// t of (1) and (5) for AC coefficient `index`, whose magnitude is `size` and whose T·b_Lum is `base`.
inline Floats threshold(int index, Floats size, Floats base, const Masking& masking) {
  const Floats raised = power(maximum(size / base, 1.0F), 0.36F);
  return base * masking.gamma * (kBands[index] == 'H' ? raised : select(masking.edge, 1.0F, raised));
}

inline void to_thresholds(Floats* block, const float* base, const Masking& masking) {
  block[0] = base[0] * masking.luminance;
  for (int i = 1; i < 64; ++i)
    block[i] = threshold(i, magnitude(block[i]), base[i] * masking.luminance, masking);
}

// Coefficients that reach their threshold become it, with their sign; the rest become 0.
inline void to_pixels(Floats* block, const float* base, const Masking& masking) {
  const Floats dc = base[0] * masking.luminance;
  block[0] = select(block[0] >= dc, dc, 0.0F);
  // Most coefficients lie below even the least possible threshold, in every lane, and need no power.
  int candidates[64];
  Floats values[64];
  int count = 0;
  for (int i = 1; i < 64; ++i) {
    candidates[count] = i;
    values[count] = block[i];
    count += any(magnitude(block[i]) >= base[i] * masking.luminance * masking.gamma) ? 1 : 0;
    block[i] = 0.0F;
  }
  for (int k = 0; k < count; ++k) {
    const int i = candidates[k];
    const Floats size = magnitude(values[k]), least = base[i] * masking.luminance;
    const Floats t = threshold(i, size, least, masking);
    block[i] = select(size >= maximum(t, least * masking.gamma), with_sign_of(t, values[k]), 0.0F);
  }
  inverse_dct(block);
  for (int i = 0; i < 64; ++i) block[i] = maximum(magnitude(block[i]), dc * 0.125F);
}

inline void jnd_tile(const uint8_t* __restrict luma, ptrdiff_t stride, const float* base, JndDomain domain,
                     float* out, BlockClass* classes) {
  float samples[8][kJndTileWidth];
  for (int y = 0; y < 8; ++y) {
    for (int x = 0; x < kJndTileWidth; ++x) samples[y][x] = luma[y * stride + x];
  }
  for (ptrdiff_t first = 0; first < kMaxLanes; first += kLanes) {
    Floats block[64];
    for (ptrdiff_t i = 0; i < 64; i += 4) load_across(&samples[i / 8][8 * first + i % 8], 8, block + i);
    dct(block);
    const Masking masking = classify(block);
    if (domain == JndDomain::kDct) {
      to_thresholds(block, base, masking);
    } else {
      to_pixels(block, base, masking);
    }
    for (ptrdiff_t i = 0; i < 64; i += 4)
      store_across(out + i / 8 * stride + 8 * first + i % 8, 8, block + i);
    int32_t codes[kLanes];
    store(codes, truncate(select(masking.edge, 1.0F, select(masking.busy, 2.0F, 0.0F))));
    for (int k = 0; k < kLanes; ++k) classes[first + k] = static_cast<BlockClass>(codes[k]);
  }
}

}  // namespace mvrc::perception::MVRC_LEVEL
