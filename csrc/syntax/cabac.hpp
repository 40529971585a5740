// The arithmetic coder (9.3.4), and a counter with the same interface that only estimates its bits.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "kernels/kernels.hpp"
#include "syntax/cabac_tables.hpp"

namespace mvrc {

// 2·pStateIdx + valMPS of each context. Not bytes, or each store could alias the coder's registers.
using ContextStates = std::array<uint16_t, kContexts>;

ContextStates initial_states(bool intra_slice, int slice_qp);

// The cost of a bin, indexed by state ^ bin.
extern const std::array<float, 128> kBinBits;
extern const std::array<std::array<uint8_t, 2>, 128> kNextState;

// By range/8. A table, since counting leading zeros is slow on some x86 without its later instructions.
inline constexpr std::array<uint8_t, 64> kRenormalisingShifts = [] {
  std::array<uint8_t, 64> shifts{};
  for (unsigned i = 0; i < 64; ++i) shifts[i] = static_cast<uint8_t>(std::countl_zero(8 * i + 7) - 23);
  return shifts;
}();

class CabacWriter {
 public:
  void start(const ContextStates& states);
  // Makes room for one more macroblock, so that coding a bin never checks for space.
  void reserve_macroblock();

  MVRC_INLINE void decision(int context, bool bin) {
    const uint32_t state = states_[context];
    const uint32_t lps_range = kRangeLps[state >> 1][range_ >> 6 & 3];
    const uint32_t mps_range = range_ - lps_range;
    const uint32_t if_lps = 0U - ((state ^ (bin ? 1 : 0)) & 1);  // a mask, as a branch would be unpredictable
    const uint32_t range = mps_range ^ (if_lps & (lps_range ^ mps_range));
    const int shift = kRenormalisingShifts[range >> 3];
    low_ = (low_ + (if_lps & mps_range)) << shift;
    range_ = range << shift;
    ++bins_;
    advance(shift);
    states_[context] = kNextState[state][bin ? 1 : 0];
  }

  // Up to 16 bins, the first in the highest bit.
  MVRC_INLINE void bypass(uint32_t bins, int count) {
    low_ = (low_ << count) + uint64_t{bins} * range_;
    bins_ += count;
    advance(count);
  }

  // A terminating 1 also flushes, and pads to a byte with a one and zeros (9.3.4.5).
  void terminate(bool bin);
  // I_PCM samples, after a terminating 1.
  void raw_bytes(const uint8_t* bytes, size_t count);

  [[nodiscard]] const ContextStates& states() const { return states_; }
  [[nodiscard]] int64_t bits() const { return 8 * static_cast<int64_t>(size_) + pending_; }
  [[nodiscard]] int64_t bins() const { return bins_; }
  [[nodiscard]] std::vector<uint8_t> bytes() const { return {buffer_.data(), buffer_.data() + size_}; }

 private:
  MVRC_INLINE void advance(int bits) {
    pending_ += bits;
    if (pending_ >= 32) emit_bytes();
  }
  void emit_bytes();
  void restart();

  uint64_t low_ = 0;  // codILow in the lowest 10 bits, then `pending_` unwritten bits, then a carry
  uint32_t range_ = 0;
  int pending_ = 0;
  int64_t bins_ = 0;
  size_t size_ = 0;
  std::vector<uint8_t> buffer_;
  ContextStates states_{};
};

// Contexts do not adapt here, which is close enough within one macroblock.
class BitCounter {
 public:
  explicit BitCounter(const ContextStates& states) : states_(states) {}
  void decision(int context, bool bin) { bits_ += kBinBits[states_[context] ^ (bin ? 1 : 0)]; }
  void bypass(uint32_t /*bins*/, int count) { bits_ += static_cast<float>(count); }
  void terminate(bool bin) { bits_ += bin ? 7 : 0; }
  [[nodiscard]] float bits() const { return bits_; }

 private:
  const ContextStates& states_;
  float bits_ = 0;
};

// The k-th order Exp-Golomb suffix (9.3.2.3).
template <class Coder>
void write_exp_golomb(Coder& coder, uint32_t value, int k) {
  const uint32_t shifted = value + (1U << k);
  const int length = static_cast<int>(std::bit_width(shifted)) - 1;
  coder.bypass((2U << (length - k)) - 2, length - k + 1);
  coder.bypass(shifted - (1U << length), length);
}

}  // namespace mvrc
