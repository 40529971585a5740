#include "syntax/cabac.hpp"

#include <algorithm>
#include <cstring>

#include "kernels/portable_math.hpp"

namespace mvrc {

// State σ stands for an LPS probability of 0.5·α^σ, with α = 0.0375^(1/63).
constexpr std::array<float, 128> kBinBits = [] {
  std::array<float, 128> bits{};
  for (size_t state = 0; state < 64; ++state) {
    const float lps_bits = 1 - static_cast<float>(state) * portable_log2(0.0375F) / 63;
    bits[2 * state] = -portable_log2(1 - portable_exp2(-lps_bits));
    bits[2 * state + 1] = lps_bits;
  }
  return bits;
}();

constexpr std::array<std::array<uint8_t, 2>, 128> kNextState = [] {
  std::array<std::array<uint8_t, 2>, 128> next{};
  for (int state = 0; state < 128; ++state) {
    const int index = state >> 1;
    const int mps = state & 1;
    next[state][mps] = static_cast<uint8_t>(2 * std::min(index + 1, 62) + mps);
    next[state][1 - mps] = static_cast<uint8_t>(2 * kNextStateLps[index] + (index == 0 ? 1 - mps : mps));
  }
  return next;
}();

// 9.3.1.1
ContextStates initial_states(bool intra_slice, int slice_qp) {
  ContextStates states;
  for (int i = 0; i < kContexts; ++i) {
    const int8_t* init = intra_slice ? kIntraContextInit[i] : kInterContextInit[i];
    const int state = std::clamp(((init[0] * slice_qp) >> 4) + init[1], 1, 126);
    states[i] = static_cast<uint16_t>(state <= 63 ? 2 * (63 - state) : 2 * (state - 64) + 1);
  }
  return states;
}

void CabacWriter::start(const ContextStates& states) {
  states_ = states;
  size_ = 0;
  bins_ = 0;
  restart();
}

void CabacWriter::restart() {
  low_ = 0;
  range_ = 510;
  pending_ = -1;  // the first bit is never written (9.3.4.2)
}

void CabacWriter::reserve_macroblock() {
  constexpr size_t kWorstMacroblockBytes = 8192;  // 384 levels of 15 improbable bins and an escape each
  if (buffer_.size() < size_ + kWorstMacroblockBytes) buffer_.resize(2 * size_ + kWorstMacroblockBytes);
}

void CabacWriter::emit_bytes() {
  if (low_ >> (pending_ + 10) != 0) {
    for (size_t at = size_ - 1; ++buffer_[at] == 0; --at) {
    }
  }
  for (; pending_ >= 8; pending_ -= 8) buffer_[size_++] = static_cast<uint8_t>(low_ >> (pending_ + 2));
  low_ &= (uint64_t{1} << (pending_ + 10)) - 1;
}

void CabacWriter::terminate(bool bin) {
  ++bins_;
  range_ -= 2;
  if (!bin) {
    const int shift = range_ < 256 ? 1 : 0;
    low_ <<= shift;
    range_ <<= shift;
    advance(shift);
    return;
  }
  const int shift = 10 + (-(pending_ + 10) & 7);
  low_ = ((low_ + range_) | 1) << shift;
  pending_ += shift;
  emit_bytes();
}

void CabacWriter::raw_bytes(const uint8_t* bytes, size_t count) {
  std::memcpy(buffer_.data() + size_, bytes, count);
  size_ += count;
  restart();
}

}  // namespace mvrc
