// The JND model of Zhang, Lin and Xue (2005, 2008), for Floats that are one number or a vector. Include it
// inside the namespace that has those. Equation numbers are those of Zheng et al.'s rate control.
#pragma once

#include "kernels/dct.hpp"
#include "kernels/power_law.hpp"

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
MVRC_INLINE Floats band_sum(const Floats* block) {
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

constexpr PowerLaw kPower036 =
    power_law(1.283425897563, {0.359991492F, -0.114743004F, 0.0588874045F, -0.027677601F, 0.00697402934F});

// |C|/tb of (5), or 1 where a coefficient raises no threshold: below tb, and in an edge's lower bands.
MVRC_INLINE Floats masker(int index, Floats size, const float* base, const Masking& masking) {
  const Floats ratio = maximum(size / (base[index] * masking.luminance), 1.0F);
  return kBands[index] == 'H' ? ratio : select(masking.edge, 1.0F, ratio);
}

// t of (1). Here and below, a long chain of dependent steps is cut into loops whose turns can overlap.
inline void to_thresholds(const Floats* block, const float* base, const Masking& masking,
                          Floats* __restrict out) {
  const Floats scale = masking.luminance * masking.gamma;
  out[0] = base[0] * masking.luminance;
  for (int i = 1; i < 64; ++i) out[i] = masker(i, magnitude(block[i]), base, masking);
  for (int i = 1; i < 64; ++i) out[i] = base[i] * scale * power(out[i], kPower036);
}

// Coefficients that reach their threshold become it, with their sign; the rest become 0. The result is
// weighted for the inverse DCT.
inline void to_gated_thresholds(const Floats* block, const float* base, const Masking& masking,
                                Floats* __restrict out) {
  const Floats dc = base[0] * masking.luminance, scale = masking.luminance * masking.gamma;
  // Most coefficients lie below even the least possible threshold, in every lane, and need no more work.
  int candidates[64];
  int* end = candidates;
  for (int i = 1; i < 64; ++i) {
    *end = i;
    const Floats size = magnitude(block[i]);
    const Mask may_reach = size >= base[i] * scale;
    end += any(may_reach) ? 1 : 0;
    out[i] = only_where(may_reach, size);
  }
  for (const int* i = candidates; i < end; ++i) out[*i] = masker(*i, out[*i], base, masking);
  for (const int* i = candidates; i < end; ++i) {
    const Floats t = base[*i] * scale * power(out[*i], kPower036);
    out[*i] = only_where(magnitude(block[*i]) >= t, with_sign_of(t * kDctWeights.of[*i], block[*i]));
  }
  out[0] = only_where(block[0] >= dc, dc * kDctWeights.of[0]);
}

// The JND of an 8×8 block. `read(y, row)` gives a row of its pixels, and `write(y, row)` takes one of the
// result.
template <class Read, class Write>
MVRC_INLINE Masking block_jnd(Read read, const float* base, JndDomain domain, Write write) {
  Floats block[64], thresholds[64];
  dct(read, block);
  const Masking masking = classify(block);
  if (domain == JndDomain::kDct) {
    to_thresholds(block, base, masking, thresholds);
    for (int y = 0; y < 8; ++y) write(y, thresholds + 8 * y);
    return masking;
  }
  to_gated_thresholds(block, base, masking, thresholds);
  const Floats least = base[0] * masking.luminance * 0.125F;
  inverse_dct(thresholds, [&](int y, Floats* row) {
    for (int x = 0; x < 8; ++x) row[x] = maximum(magnitude(row[x]), least);
    write(y, row);
  });
  return masking;
}
