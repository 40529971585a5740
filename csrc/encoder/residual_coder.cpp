#include "encoder/residual_coder.hpp"

#include <cstring>
#include <numeric>

namespace mvrc {
namespace {

// About what a set bit of coded_block_pattern costs more than a clear one.
constexpr float kPatternBits = 1.0F;
constexpr uint64_t kAcCoefficients = 0xFFFE;

// 8.5.10; its own inverse but for a factor.
void hadamard4x4(int* values) {
  for (const Stride step : {1, 4}) {
    for (Stride line = 0; line < 4; ++line) {
      int* v = values + line * (5 - step);
      const int sums[2] = {v[0] + v[step], v[2 * step] + v[3 * step]};
      const int differences[2] = {v[0] - v[step], v[2 * step] - v[3 * step]};
      v[0] = sums[0] + sums[1];
      v[step] = sums[0] - sums[1];
      v[2 * step] = differences[0] - differences[1];
      v[3 * step] = differences[0] + differences[1];
    }
  }
}

// 8.5.11.1, transposing as it goes, since coefficients are stored by columns.
std::array<int, 4> hadamard2x2(int a, int b, int c, int d) {
  return {a + b + c + d, a + b - c - d, a - b + c - d, a - b - c + d};
}

constexpr int transposed(int block) { return block % 4 * 4 + block / 4; }

template <int kCount>
uint64_t dc_candidates(const StepTable& steps, const int16_t* dc) {
  uint64_t candidates = 0;
  for (int i = 0; i < kCount; ++i) candidates |= uint64_t{std::abs(dc[i]) > 2 * steps.thresholds[0]} << i;
  return candidates;
}

void set_luma(Macroblock& mb, uint32_t coded, bool transform8) {
  mb.cbp &= ~15;
  for (int q = 0; q < 4; ++q) mb.cbp |= (coded & blocks_of(q)) != 0 ? 1 << q : 0;
  mb.coded = (mb.coded & (kChromaAcBits | kChromaDcBits)) | coded;
  mb.transform8 = transform8;
}

}  // namespace

void ResidualCoder::begin_macroblock() {
  steps4_ = &steps_.luma4(context_.qp);
  steps8_ = &steps_.luma8(context_.qp);
  chroma_steps_ = &steps_.chroma(context_.qp);
}

// The cost of a block that has a coded_block_flag, that flag included.
template <Category kCategory>
MVRC_INLINE Change ResidualCoder::code_flagged(const StepTable& steps, const BlockWeights& weights,
                                               int increment, const int16_t* coefficients,
                                               uint64_t candidates, int16_t* levels, uint64_t& mask) const {
  Change change = quantiser_.quantise<kCategory>(steps, weights, context_.lambda,
                                                 quantiser_.flag_bits(kCategory, increment), coefficients,
                                                 candidates, levels, mask);
  change.cost += context_.lambda * quantiser_.empty_bits(kCategory, increment);
  return change;
}

MVRC_INLINE std::array<float, 4> ResidualCoder::error_changes(const Candidate& candidate) const {
  alignas(32) Pixel pixels[kChromaOffset];
  std::memcpy(pixels, candidate.prediction, sizeof pixels);
  reconstruct_luma(candidate, pixels);
  const Quadrants coded = context_.error.of_luma(pixels);
  std::array<float, 4> changes;
  for (int q = 0; q < 4; ++q) changes[q] = coded.error[q] - candidate.quadrants.error[q];
  return changes;
}

// Keeps the quadrants whose levels repay their bits.
MVRC_INLINE float ResidualCoder::settle_luma(Candidate& candidate, const Change* changes, uint32_t coded,
                                             bool transform8) const {
  set_luma(candidate.mb, coded, transform8);
  if (coded == 0) return 0;
  float costs[4];
  for (int q = 0; q < 4; ++q) costs[q] = changes[q].cost;
  if (!context_.error.plain()) {
    const auto errors = error_changes(candidate);
    for (int q = 0; q < 4; ++q) costs[q] = changes[q].price() + errors[q];
  }
  float change = 0;
  for (int q = 0; q < 4; ++q) {
    const bool pays = (coded & blocks_of(q)) != 0 && costs[q] + context_.lambda * kPatternBits < 0;
    change += pays ? costs[q] : 0;
    coded &= pays ? ~0U : ~blocks_of(q);
  }
  set_luma(candidate.mb, coded, transform8 && coded != 0);
  return change;
}

float ResidualCoder::code_luma8(Candidate& candidate) const {
  Residual& residual = candidate.residual;
  alignas(32) int16_t coefficients[4][64];
  uint64_t candidates[4];
  table_.forward8_luma(coefficients[0], context_.source, candidate.prediction, steps8_->thresholds,
                       candidates);
  Change changes[4];
  uint32_t coded = 0;
  for (int q = 0; q < 4; ++q) {
    if (candidates[q] == 0) continue;
    changes[q] = quantiser_.quantise<kLuma8>(
        *steps8_, context_.error.quadrant_weights(q, candidate.quadrants[q]), context_.lambda, 0,
        coefficients[q], candidates[q], residual.luma + Stride{64} * q, residual.luma_masks[q]);
    coded |= residual.luma_masks[q] != 0 ? blocks_of(q) : 0;
  }
  return settle_luma(candidate, changes, coded, coded != 0);
}

float ResidualCoder::code_luma4(Candidate& candidate) const {
  Residual& residual = candidate.residual;
  alignas(32) int16_t coefficients[16][16];
  uint64_t candidates[4];
  for (int row = 0; row < 4; ++row) {
    const Stride at = block_offset(4 * row);
    candidates[row] = table_.forward4_row(coefficients[Stride{4} * row], context_.source + at,
                                          candidate.prediction + at, steps4_->thresholds);
  }
  const CodedBlockContexts contexts(context_.around, false);
  Change changes[4];
  uint32_t coded = 0;
  for (int q = 0; q < 4; ++q) {
    if (((candidates[q & 2] | candidates[q | 1]) >> (q % 2 * 32) & 0xFFFFFFFF) == 0) continue;
    const Area area = candidate.quadrants[q];
    for (int i = 4 * q; i < 4 * q + 4; ++i) {
      const int block = kBlocksInCodingOrder[i];
      changes[q] += code_flagged<kLuma4>(*steps4_, context_.error.block_weights(block, area),
                                         contexts.luma(coded, block), coefficients[block],
                                         candidates[block / 4] >> (block % 4 * 16) & 0xFFFF,
                                         residual.luma + Stride{16} * block, residual.luma_masks[block]);
      coded |= uint32_t{residual.luma_masks[block] != 0} << block;
    }
    if (changes[q].cost >= 0) coded &= ~blocks_of(q);
  }
  return settle_luma(candidate, changes, coded, false);
}

float ResidualCoder::code_luma16(Candidate& candidate) const {
  Residual& residual = candidate.residual;
  const CodedBlockContexts contexts(context_.around, true);
  int sums[16];
  Change ac_change;
  uint32_t coded = 0;
  for (int first = 0; first < 16; first += 4) {
    alignas(32) int16_t coefficients[4][16];
    const Stride at = block_offset(first);
    uint64_t candidates = table_.forward4_row(coefficients[0], context_.source + at,
                                              candidate.prediction + at, steps4_->thresholds);
    for (int block = first; block < first + 4; ++block, candidates >>= 16) {
      sums[transposed(block)] = coefficients[block % 4][0];
      const int q = quadrant_of(block);
      ac_change += code_flagged<kLumaAc>(
          *steps4_, context_.error.block_weights(block, candidate.quadrants[q]), contexts.luma(coded, block),
          coefficients[block % 4], candidates & kAcCoefficients, residual.luma + Stride{16} * block,
          residual.luma_masks[block]);
      coded |= uint32_t{residual.luma_masks[block] != 0} << block;
    }
  }
  if (ac_change.cost >= 0) {
    ac_change = {};
    coded = 0;
  }

  hadamard4x4(sums);
  int16_t dc[16];
  for (int i = 0; i < 16; ++i) dc[i] = static_cast<int16_t>(sums[i] / 2);
  Change change =
      code_flagged<kLumaDc>(*steps4_, context_.error.luma_dc_weights(), contexts.dc(kLumaDcBit), dc,
                            dc_candidates<16>(*steps4_, dc), residual.luma_dc, residual.luma_dc_mask);
  set_luma(candidate.mb, coded | uint32_t{residual.luma_dc_mask != 0} << kLumaDcBit, false);
  if (coded != 0) candidate.mb.cbp |= 15;
  change += ac_change;
  if (context_.error.plain() || candidate.mb.coded == 0) return change.cost;
  const auto errors = error_changes(candidate);
  return std::accumulate(errors.begin(), errors.end(), change.price());
}

float ResidualCoder::code_chroma(Candidate& candidate) const {
  Residual& residual = candidate.residual;
  Macroblock& mb = candidate.mb;
  const StepTable& steps = *chroma_steps_;
  mb.cbp &= 15;
  mb.coded &= ~(kChromaAcBits | kChromaDcBits);
  alignas(32) int16_t c[8][16];
  uint64_t candidates[2];
  int16_t dc[2][4];
  for (int row = 0; row < 2; ++row) {
    const Stride at = kChromaOffset + block_offset(4 * row);
    candidates[row] = table_.forward4_row(c[Stride{4} * row], context_.source + at, candidate.prediction + at,
                                          steps.thresholds) &
                      kAcCoefficients * 0x0001000100010001;
  }
  for (Stride plane = 0; plane < 2; ++plane) {
    const auto sums =
        hadamard2x2(c[2 * plane][0], c[2 * plane + 1][0], c[2 * plane + 4][0], c[2 * plane + 5][0]);
    for (int i = 0; i < 4; ++i) dc[plane][i] = static_cast<int16_t>(sums[i]);
  }
  const uint64_t any_dc[2] = {dc_candidates<4>(steps, dc[0]), dc_candidates<4>(steps, dc[1])};
  const bool any_ac = (candidates[0] | candidates[1]) != 0;
  if (!any_ac && (any_dc[0] | any_dc[1]) == 0) return 0;

  const CodedBlockContexts contexts(context_.around, mb.intra());
  const BlockWeights weights = context_.error.chroma_weights();
  float dc_change = 0;
  float ac_change = 0;
  uint32_t coded = 0;
  for (int plane = 0; plane < 2; ++plane) {
    dc_change +=
        code_flagged<kChromaDc>(steps, weights, contexts.dc(kChromaDcBit + plane), dc[plane], any_dc[plane],
                                residual.chroma.dc[plane], residual.chroma.dc_masks[plane])
            .cost;
    coded |= uint32_t{residual.chroma.dc_masks[plane] != 0} << (kChromaDcBit + plane);
  }
  for (int block = 0; block < 8 && any_ac; ++block) {
    ac_change +=
        code_flagged<kChromaAc>(steps, weights, contexts.chroma(coded, block), c[block],
                                candidates[block / 4] >> (block % 4 * 16) & 0xFFFF,
                                residual.chroma.ac + Stride{16} * block, residual.chroma.ac_masks[block])
            .cost;
    coded |= uint32_t{residual.chroma.ac_masks[block] != 0} << (kChromaAcBit + block);
  }
  const bool keeps_ac = ac_change + context_.lambda * kPatternBits < 0;
  const float change = dc_change + (keeps_ac ? ac_change : 0);
  if (change + 2 * context_.lambda * kPatternBits >= 0) return 0;
  mb.cbp |= keeps_ac ? 32 : 16;
  mb.coded |= keeps_ac ? coded : coded & kChromaDcBits;
  return change;
}

template <int kSize>
float ResidualCoder::code_intra_block(int block, uint32_t coded, const Pixel* prediction, int16_t* levels,
                                      uint64_t& mask) const {
  alignas(32) int16_t coefficients[kSize * kSize];
  const Pixel* source = context_.source + block_offset(block);
  const auto area_of = [&](const Pixel* pixels) {
    return kSize == 8 ? context_.error.of_quadrant(quadrant_of(block), pixels)
                      : context_.error.of_block(block, pixels);
  };
  const Area area = area_of(prediction);
  Change change;
  if constexpr (kSize == 8) {
    const uint64_t candidates = table_.forward8(coefficients, source, prediction, steps8_->thresholds);
    change = quantiser_.quantise<kLuma8>(*steps8_, context_.error.quadrant_weights(quadrant_of(block), area),
                                         context_.lambda, 0, coefficients, candidates, levels, mask);
  } else {
    const uint64_t candidates = table_.forward4(coefficients, source, prediction, steps4_->thresholds);
    const int increment = CodedBlockContexts(context_.around, true).luma(coded, block);
    change = code_flagged<kLuma4>(*steps4_, context_.error.block_weights(block, area), increment,
                                  coefficients, candidates, levels, mask);
  }
  if (context_.error.plain() || mask == 0) return area.error + change.cost;
  alignas(32) Pixel pixels[8 * kBlockStride];
  copy_block<8>(pixels, kBlockStride, prediction, kBlockStride, 8);
  add_block<kSize>(pixels, kBlockStride, levels, mask);
  const float cost = change.price() + area_of(pixels).error;
  if (kSize == 4 || cost < area.error) return cost;
  mask = 0;
  return area.error;
}

template <int kSize>
void ResidualCoder::add_block(Pixel* pixels, Stride stride, const int16_t* levels, uint64_t mask) const {
  if (mask == 0) return;
  alignas(32) int16_t coefficients[kSize * kSize] = {};
  dequantise<kSize == 8 ? kLuma8 : kLuma4>(kSize == 8 ? *steps8_ : *steps4_, levels, mask, coefficients);
  (kSize == 8 ? table_.inverse8 : table_.inverse4)(pixels, stride, coefficients);
}

template float ResidualCoder::code_intra_block<4>(int, uint32_t, const Pixel*, int16_t*, uint64_t&) const;
template float ResidualCoder::code_intra_block<8>(int, uint32_t, const Pixel*, int16_t*, uint64_t&) const;
template void ResidualCoder::add_block<4>(Pixel*, Stride, const int16_t*, uint64_t) const;
template void ResidualCoder::add_block<8>(Pixel*, Stride, const int16_t*, uint64_t) const;

void ResidualCoder::reconstruct(const Candidate& candidate, Pixel* pixels) const {
  std::memcpy(pixels, candidate.prediction, kMacroblockPixels);
  reconstruct_luma(candidate, pixels);
  if (candidate.mb.cbp >= 16) reconstruct_chroma(candidate, pixels + kChromaOffset);
}

void ResidualCoder::reconstruct_luma(const Candidate& candidate, Pixel* pixels) const {
  candidate.mb.transform8 ? reconstruct_luma8(candidate, pixels) : reconstruct_luma4(candidate, pixels);
}

void ResidualCoder::reconstruct_luma8(const Candidate& candidate, Pixel* pixels) const {
  const Residual& residual = candidate.residual;
  alignas(32) int16_t coefficients[4][64] = {};
  for_each_bit(candidate.mb.cbp & 15, [&](int q) {
    dequantise<kLuma8>(*steps8_, residual.luma + Stride{64} * q, residual.luma_masks[q], coefficients[q]);
  });
  for (int q = 0; q < 4; q += 2) {
    if ((candidate.mb.cbp >> q & 3) != 0)
      table_.inverse8_row(pixels + quadrant_offset(q), kBlockStride, coefficients[q]);
  }
}

void ResidualCoder::reconstruct_luma4(const Candidate& candidate, Pixel* pixels) const {
  const Residual& residual = candidate.residual;
  const bool intra16 = candidate.mb.type == MbType::kIntra16;
  int dc[16] = {};
  if (intra16) {
    int16_t placed[16] = {};
    dequantise<kLumaDc>(*steps4_, residual.luma_dc, residual.luma_dc_mask, placed);
    std::copy_n(placed, 16, dc);
    hadamard4x4(dc);
  }
  for (int first = 0; first < 16; first += 4) {
    const int coded = static_cast<int>(candidate.mb.coded >> first & 15);
    if (coded == 0 && !intra16) continue;
    alignas(32) int16_t coefficients[4][16] = {};
    for_each_bit(coded, [&](int x) {
      (intra16 ? dequantise<kLumaAc> : dequantise<kLuma4>)(*steps4_, residual.luma + Stride{16} * (first + x),
                                                           residual.luma_masks[first + x], coefficients[x]);
    });
    for (int x = 0; x < 4 && intra16; ++x) {
      coefficients[x][0] =
          static_cast<int16_t>((dc[transposed(first + x)] * steps4_->level_scale[0] + 32) >> 6);
    }
    table_.inverse4_row(pixels + block_offset(first), kBlockStride, coefficients[0]);
  }
}

void ResidualCoder::reconstruct_chroma(const Candidate& candidate, Pixel* pixels) const {
  const Residual& residual = candidate.residual;
  alignas(32) int16_t coefficients[8][16] = {};
  for (int plane = 0; plane < 2; ++plane) {
    int16_t c[4] = {};
    dequantise<kChromaDc>(*chroma_steps_, residual.chroma.dc[plane], residual.chroma.dc_masks[plane], c);
    const auto dc = hadamard2x2(c[0], c[1], c[2], c[3]);
    for (int i = 0; i < 4; ++i) {
      coefficients[kChromaBlocksInCodingOrder[4 * plane + i]][0] =
          static_cast<int16_t>((dc[i] * chroma_steps_->level_scale[0]) >> 5);
    }
  }
  for_each_bit(static_cast<int>(candidate.mb.coded >> kChromaAcBit & 255), [&](Stride block) {
    dequantise<kChromaAc>(*chroma_steps_, residual.chroma.ac + 16 * block, residual.chroma.ac_masks[block],
                          coefficients[block]);
  });
  table_.inverse4_row(pixels, kBlockStride, coefficients[0]);
  table_.inverse4_row(pixels + block_offset(4), kBlockStride, coefficients[4]);
}

}  // namespace mvrc
