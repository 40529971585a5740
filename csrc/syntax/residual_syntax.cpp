#include "syntax/residual_syntax.hpp"

#include <cstdlib>

namespace mvrc {
namespace {

template <Category kCategory>
void write_levels(CabacWriter& coder, const int16_t* levels, uint64_t mask) {
  constexpr int kFinal = kLevelCounts[kCategory] - 1;  // its flags are inferred
  const int last = 63 - std::countl_zero(mask);
  // The map's bins are listed first, so that coding them has no branch on the levels.
  uint16_t bins[2 * kFinal + 2];
  int16_t significant[kFinal + 1];
  int bin_count = 0;
  int count = 0;
  for (int i = 0; i < last; ++i) {
    const int flag = static_cast<int>(mask >> i & 1);
    bins[bin_count] = static_cast<uint16_t>(2 * significant_context(kCategory, i) + flag);
    bins[bin_count + 1] = static_cast<uint16_t>(2 * last_context(kCategory, i));
    bin_count += 1 + flag;
    significant[count] = levels[i];
    count += flag;
  }
  significant[count++] = levels[last];
  for (int i = 0; i < bin_count; ++i) coder.decision(bins[i] >> 1, (bins[i] & 1) != 0);
  if (last < kFinal) {
    coder.decision(significant_context(kCategory, last), true);
    coder.decision(last_context(kCategory, last), true);
  }
  int history = 0;
  while (count-- > 0) {
    const int magnitude = std::abs(significant[count]);
    coder.decision(kLevelContexts[kCategory] + kFirstBinIncrement[history], magnitude > 1);
    if (magnitude > 1) {
      const int context = kLevelContexts[kCategory] + kLaterBinIncrement[history];
      for (int passed = 2; passed < std::min(magnitude, kLevelEscape); ++passed)
        coder.decision(context, true);
      if (magnitude < kLevelEscape) {
        coder.decision(context, false);
      } else {
        write_exp_golomb(coder, magnitude - kLevelEscape, 0);
      }
    }
    coder.bypass(significant[count] < 0 ? 1 : 0, 1);
    history = kNextHistory[magnitude > 1 ? 1 : 0][history];
  }
}

template <Category kCategory>
void write_block(CabacWriter& coder, int increment, const int16_t* levels, uint64_t mask) {
  coder.decision(kCodedBlockContexts[kCategory] + increment, mask != 0);
  if (mask != 0) write_levels<kCategory>(coder, levels, mask);
}

}  // namespace

void write_residual(CabacWriter& coder, const Macroblock& mb, const Residual& residual,
                    const Neighbours& around) {
  const CodedBlockContexts contexts(around, mb.intra());
  const bool intra16 = mb.type == MbType::kIntra16;
  if (intra16) write_block<kLumaDc>(coder, contexts.dc(kLumaDcBit), residual.luma_dc, residual.luma_dc_mask);
  for_each_bit(mb.cbp & 15, [&](Stride quadrant) {
    if (mb.transform8) {
      write_levels<kLuma8>(coder, residual.luma + 64 * quadrant, residual.luma_masks[quadrant]);
      return;
    }
    for (int i = 0; i < 4; ++i) {
      const int block = kBlocksInCodingOrder[4 * quadrant + i];
      (intra16 ? write_block<kLumaAc> : write_block<kLuma4>)(coder, contexts.luma(mb.coded, block),
                                                             residual.luma + Stride{16} * block,
                                                             residual.luma_masks[block]);
    }
  });
  if (mb.cbp < 16) return;
  for (int plane = 0; plane < 2; ++plane) {
    write_block<kChromaDc>(coder, contexts.dc(kChromaDcBit + plane), residual.chroma.dc[plane],
                           residual.chroma.dc_masks[plane]);
  }
  if (mb.cbp < 32) return;
  for (const int block : kChromaBlocksInCodingOrder) {
    write_block<kChromaAc>(coder, contexts.chroma(mb.coded, block), residual.chroma.ac + Stride{16} * block,
                           residual.chroma.ac_masks[block]);
  }
}

}  // namespace mvrc
