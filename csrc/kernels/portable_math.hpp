// Logarithms and powers from additions and multiplications alone. The C library's differ between
// systems and CPUs in their last bits, and these lead to QPs. The error is below 10⁻⁴.
#pragma once

#include <bit>
#include <cstdint>

namespace mvrc {

// x must be positive.
constexpr float portable_log2(float x) {
  const auto bits = std::bit_cast<uint32_t>(x);
  const auto mantissa = std::bit_cast<float>((bits & 0x7FFFFFU) | 0x3F800000U);
  const float t = (mantissa - 1) / (mantissa + 1);  // log x = 2·atanh t
  const float t2 = t * t;
  const float series = t * (2.8853901F + t2 * (0.9617967F + t2 * (0.5770780F + t2 * 0.4511F)));
  return static_cast<float>(static_cast<int>(bits >> 23) - 127) + series;
}

// x must lie within ±126.
constexpr float portable_exp2(float x) {
  const float biased = x + 127;
  const auto exponent = static_cast<int>(biased);
  const float f = biased - static_cast<float>(exponent);
  const float fraction = 1 + f * (0.6930440F + f * (0.2412826F + f * (0.0522407F + f * 0.0134266F)));
  return std::bit_cast<float>(static_cast<uint32_t>(exponent) << 23) * fraction;
}

// Without a branch; negative numbers come out at most 0.
constexpr int round_positive(float x) { return (static_cast<int>(2 * x) + 1) / 2; }
constexpr int round_to_int(float x) { return static_cast<int>(x < 0 ? x - 0.5F : x + 0.5F); }

// The quantiser step at a fractional QP.
constexpr float step_of(float qp) { return portable_exp2((qp - 4) / 6); }

}  // namespace mvrc
