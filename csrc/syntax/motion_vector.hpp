#pragma once

#include <bit>
#include <cstdint>

namespace mvrc {

// In quarter samples.
struct alignas(4) Mv {
  int16_t x = 0;
  int16_t y = 0;

  constexpr Mv() = default;
  constexpr Mv(int right, int down) : x(static_cast<int16_t>(right)), y(static_cast<int16_t>(down)) {}
  bool operator==(Mv other) const { return std::bit_cast<uint32_t>(*this) == std::bit_cast<uint32_t>(other); }
  Mv operator+(Mv other) const { return {x + other.x, y + other.y}; }
  Mv operator-(Mv other) const { return {x - other.x, y - other.y}; }
};

}  // namespace mvrc
