// A macroblock's syntax elements as plain data.
//
// No partition is smaller than 8×8, so motion is kept for each quadrant. 4×4 blocks are numbered in raster
// order: 0–15 for luma, and 0–7 for chroma with Cb in the left two columns and Cr in the right two.
#pragma once

#include <algorithm>
#include <cstdint>

#include "kernels/intra_modes.hpp"
#include "syntax/motion_vector.hpp"

namespace mvrc {

constexpr int kMaxQp = 51;

enum class SliceType : uint8_t { kP, kB, kI };

enum class MbType : uint8_t { kUnavailable, kIntra4, kIntra8, kIntra16, kPcm, kSkip, kDirect, kInter };

constexpr int8_t kNoRef = -1;

// Bits of Macroblock::coded, the coded_block_flags.
constexpr int kChromaAcBit = 16;
constexpr int kLumaDcBit = 24;
constexpr int kChromaDcBit = 25;
constexpr uint32_t kLumaAcBits = 0xFFFF;
constexpr uint32_t kChromaAcBits = 0xFF << kChromaAcBit;
constexpr uint32_t kChromaDcBits = 3 << kChromaDcBit;

constexpr int kBlocksInCodingOrder[16] = {0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15};
constexpr int kChromaBlocksInCodingOrder[8] = {0, 1, 4, 5, 2, 3, 6, 7};
constexpr int first_block_of(int quadrant) { return quadrant / 2 * 8 + quadrant % 2 * 2; }
constexpr int quadrant_of(int block) { return block / 8 * 2 + block / 2 % 2; }
constexpr int quarter_of(int block) { return block / 4 % 2 * 2 + block % 2; }  // within its quadrant
constexpr uint32_t blocks_of(int quadrant) { return 0x33U << first_block_of(quadrant); }
constexpr Stride block_offset(int block) {
  return Stride{block / 4} * 4 * kBlockStride + Stride{block % 4} * 4;
}
constexpr Stride quadrant_offset(int quadrant) { return block_offset(first_block_of(quadrant)); }

// By BlockSize: a bit for each quadrant that starts a partition, and for those that the first one covers.
constexpr int kPartitionStarts[kBlockSizes] = {0b0001, 0b0101, 0b0011, 0b1111};
constexpr int kPartitionCover[kBlockSizes] = {0b1111, 0b0011, 0b0101, 0b0001};

template <class Visit>
MVRC_INLINE void for_each_bit(int bits, Visit visit) {
  for (auto rest = static_cast<uint32_t>(bits); rest != 0; rest &= rest - 1) visit(std::countr_zero(rest));
}

// The motion of one partition.
struct Motion {
  Mv mv[2];
  int8_t ref[2] = {kNoRef, kNoRef};
  bool operator==(const Motion& other) const {
    return mv[0] == other.mv[0] && mv[1] == other.mv[1] && ref[0] == other.ref[0] && ref[1] == other.ref[1];
  }
  // A bit for each list in use.
  [[nodiscard]] int lists() const { return (ref[0] >= 0 ? 1 : 0) + (ref[1] >= 0 ? 2 : 0); }
};

struct Macroblock {
  MbType type = MbType::kUnavailable;
  BlockSize partition = k16x16;
  uint8_t qp = 0;
  uint8_t cbp = 0;  // CodedBlockPatternLuma + 16·CodedBlockPatternChroma
  bool transform8 = false;
  uint8_t chroma_mode = 0;
  uint8_t intra16_mode = 0;
  uint8_t inferred = 0;  // a bit for each quadrant whose motion is skipped or direct
  uint32_t coded = 0;
  Motion motion[4];
  Mv mvd[4][2];
  uint8_t intra_modes[16] = {};  // Intra4 and Intra8 only

  [[nodiscard]] bool available() const { return type != MbType::kUnavailable; }
  [[nodiscard]] bool intra() const { return available() && type <= MbType::kPcm; }
  [[nodiscard]] bool intra_nxn() const { return type == MbType::kIntra4 || type == MbType::kIntra8; }
  [[nodiscard]] bool has_qp_delta() const {
    return type == MbType::kIntra16 || (cbp != 0 && type != MbType::kPcm);
  }
};

inline constexpr Macroblock kUnavailableMacroblock;

// Never null: outside the slice they point to kUnavailableMacroblock.
struct Neighbours {
  const Macroblock* left;
  const Macroblock* top;
  const Macroblock* top_left;
  const Macroblock* top_right;
};

struct ChromaResidual {
  int16_t ac[128];
  int16_t dc[2][4];
  uint64_t ac_masks[8];
  uint64_t dc_masks[2];
};

// Levels are in scan order, and valid only where their block's mask has a bit.
struct Residual {
  int16_t luma[256];  // by block, or by quadrant with the 8×8 transform
  int16_t luma_dc[16];
  uint64_t luma_masks[16];
  uint64_t luma_dc_mask;
  ChromaResidual chroma;
};

// predIntra4x4PredMode and predIntra8x8PredMode (8.3.1.1, 8.3.2.1).
inline int predicted_intra_mode(const Macroblock& mb, const Neighbours& around, int block) {
  const bool left_edge = block % 4 == 0;
  const bool top_edge = block < 4;
  const Macroblock& left = left_edge ? *around.left : mb;
  const Macroblock& top = top_edge ? *around.top : mb;
  if (!left.available() || !top.available()) return kDc;
  return std::min<int>(left.intra_nxn() ? left.intra_modes[left_edge ? block + 3 : block - 1] : int{kDc},
                       top.intra_nxn() ? top.intra_modes[top_edge ? block + 12 : block - 4] : int{kDc});
}

}  // namespace mvrc
