// All intra modes at once: the filtered edge stays in registers, and each row is a shuffle of it.
#include "kernels/intra_modes.hpp"
#include "kernels/simd.hpp"

namespace mvrc::MVRC_LEVEL {
namespace {

template <int kSize>
struct Shuffles {
  static constexpr int kParts = kSize / 4;  // vectors that hold one edge
  static constexpr int kRows = (kIntraModes * kSize + 15) / 16 * kSize;
  alignas(32) uint8_t picks[3 * kParts][kRows * 16];

  constexpr Shuffles() : picks() {
    for (int at = 0; at < kRows * 16; ++at) {
      const int mode = at / 16 / kSize * (16 / kSize) + at % 16 / kSize;
      const auto [tap, index] = intra_source(kSize, mode, at % kSize, at / 16 % kSize);
      for (auto& pick : picks) pick[at] = 0x80;
      picks[static_cast<int>(tap) * kParts + index / 16][at] = static_cast<uint8_t>(index % 16);
    }
  }
};

MVRC_INLINE V128 three_taps(V128 before, V128 middle, V128 after) {
  const V128 odd = bit_and(bit_xor(before, after), simde_mm_set1_epi8(1));
  return average8(sub8(average8(before, after), odd), middle);
}

MVRC_INLINE int byte_sum(V128 bytes) { return simde_mm_cvtsi128_si32(sad8(bytes, simde_mm_setzero_si128())); }

// The edge as samples, two-tap means and three-tap means.
template <int kSize>
MVRC_INLINE void filter_edge(V128* pool, const IntraEdge& edge) {
  const Pixel* raw = edge.padded + IntraEdge::kFirst;
  if constexpr (kSize == 4) {
    const int dc = intra_dc(4, edge.has_left, byte_sum(load32(raw)), edge.has_top, byte_sum(load32(raw + 5)));
    pool[0] = simde_mm_insert_epi8(load128(raw), static_cast<int8_t>(dc), 15);
    pool[1] = average8(load128(raw), load128(raw + 1));
    pool[2] = three_taps(load128(raw - 1), load128(raw), load128(raw + 1));
  } else {
    const V128 first = three_taps(load128(raw - 1), load128(raw), load128(raw + 1));
    const V128 second = shuffle8(three_taps(load128(raw + 15), load128(raw + 16), load128(raw + 17)),
                                 simde_mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 8, 8, 8, 8, 8, 8, 8));
    const V128 before =
        shuffle8(first, simde_mm_setr_epi8(0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14));
    const V128 after[2] = {simde_mm_alignr_epi8(second, first, 1), simde_mm_srli_si128(second, 1)};
    const int top = byte_sum(simde_mm_alignr_epi8(second, first, 9));
    const int dc = intra_dc(8, edge.has_left, byte_sum(first), edge.has_top, top);
    pool[0] = first;
    pool[1] = simde_mm_insert_epi8(second, static_cast<int8_t>(dc), 15);
    pool[2] = average8(first, after[0]);
    pool[3] = average8(second, after[1]);
    pool[4] = three_taps(before, first, after[0]);
    pool[5] = three_taps(simde_mm_alignr_epi8(second, first, 15), second, after[1]);
  }
}

template <int kSize>
void intra(IntraPredictions& out, const IntraEdge& edge, const Pixel* source) {
  static constexpr Shuffles<kSize> kShuffles;
  constexpr int kSources = 3 * Shuffles<kSize>::kParts;
  V128 pool[kSources];
  filter_edge<kSize>(pool, edge);
  for (int at = 0; at < Shuffles<kSize>::kRows * 16; at += 32) {
    V256 rows = zero256();
    for (int i = 0; i < kSources; ++i)
      rows = bit_or(rows, shuffle8(twice(pool[i]), load256(kShuffles.picks[i] + at)));
    store256(out.pixels + at, rows);
  }

  V256 wanted[kSize];  // the source, repeated under each mode
  for (int y = 0; y < kSize; ++y) {
    const Pixel* row = source + y * kBlockStride;
    wanted[y] = sums_and_differences(kSize == 8 ? load64_doubled(row, row)
                                                : twice(simde_mm_shuffle_epi32(load32(row), 0)));
  }
  for (int mode = 0; mode < kIntraModes; mode += 16 / kSize) {
    const Pixel* predicted = out.pixels + intra_offset(kSize, mode);
    V256 total = zero256();
    for (int top = 0; top < kSize; top += 4) {
      V256 rows[4];
      for (int y = 0; y < 4; ++y) {
        rows[y] = sub16(wanted[top + y],
                        sums_and_differences(twice(load128(predicted + (top + y) * kBlockStride))));
      }
      total = add16(total, hadamard_magnitudes(rows));
    }
    const V128 costs = fold32(low_words(total));
    store128(out.costs + mode, kSize == 8 ? add_pairs32(costs, costs) : costs);
  }
}

void gradient(Pixel* block, const int16_t* first, const int16_t* step, int rows) {
  V256 row = load256(first);
  for (int y = 0; y < rows; ++y) {
    store128(block + y * kBlockStride, narrow(shift_right16<5>(row)));
    row = add16(row, load256(step));
  }
}

}  // namespace

void install_intra(Kernels& table) {
  table.intra4 = intra<4>;
  table.intra8 = intra<8>;
  table.gradient = gradient;
}

}  // namespace mvrc::MVRC_LEVEL
