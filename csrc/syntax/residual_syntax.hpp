// residual_block_cabac() (7.3.5.3.3) and its contexts (9.3.3.1.1.9, 9.3.3.1.3).
#pragma once

#include <array>

#include "syntax/cabac.hpp"
#include "syntax/macroblock.hpp"

namespace mvrc {

// ctxBlockCat
enum Category : uint8_t { kLumaDc, kLumaAc, kLuma4, kChromaDc, kChromaAc, kLuma8, kCategories };

constexpr int kLevelCounts[kCategories] = {16, 15, 16, 4, 15, 64};
constexpr int kCodedBlockContexts[kCategories] = {85, 89, 93, 97, 101, 0};
constexpr int kLevelContexts[kCategories] = {227, 237, 247, 257, 266, 426};

constexpr int significant_context(Category category, int index) {
  constexpr int kFirst[] = {105, 120, 134, 149, 152};
  return category == kLuma8 ? 402 + kSignificantIncrement8[index] : kFirst[category] + index;
}
constexpr int last_context(Category category, int index) {
  return category == kLuma8 ? 417 + kLastIncrement8[index] : significant_context(category, index) + 61;
}

// What the level contexts remember: 0–3 ones so far and nothing larger, or 4–7 for 1–4 larger levels.
constexpr int kLevelHistories = 8;
constexpr int kFirstBinIncrement[kLevelHistories] = {1, 2, 3, 4, 0, 0, 0, 0};
constexpr int kLaterBinIncrement[kLevelHistories] = {5, 5, 5, 5, 6, 7, 8, 9};
constexpr uint8_t kNextHistory[2][kLevelHistories] = {{1, 2, 3, 3, 4, 5, 6, 7}, {4, 4, 4, 4, 5, 6, 7, 7}};
constexpr int kLevelEscape = 15;

// Finds ctxIdxInc of each coded_block_flag of one macroblock from the flags before it.
class CodedBlockContexts {
 public:
  CodedBlockContexts(const Neighbours& around, bool intra)
      : left_(flags_of(*around.left, intra)), top_(flags_of(*around.top, intra)) {}

  [[nodiscard]] int luma(uint32_t coded, int block) const {
    return increment(block % 4 == 0 ? left_ >> (block + 3) : coded >> (block - 1),
                     block < 4 ? top_ >> (block + 12) : coded >> (block - 4));
  }
  [[nodiscard]] int chroma(uint32_t coded, int block) const {
    const int bit = kChromaAcBit + block;
    return increment(block % 2 == 0 ? left_ >> (bit + 1) : coded >> (bit - 1),
                     block < 4 ? top_ >> (bit + 4) : coded >> (bit - 4));
  }
  [[nodiscard]] int dc(int bit) const { return increment(left_ >> bit, top_ >> bit); }

 private:
  static uint32_t flags_of(const Macroblock& mb, bool intra) {
    return !mb.available() && intra ? ~0U : mb.coded;
  }
  static int increment(uint32_t left, uint32_t top) { return static_cast<int>((left & 1) + 2 * (top & 1)); }

  uint32_t left_;
  uint32_t top_;
};

void write_residual(CabacWriter& coder, const Macroblock& mb, const Residual& residual,
                    const Neighbours& around);

}  // namespace mvrc
