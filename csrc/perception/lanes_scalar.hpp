// The meaning of every lane operation, on one lane.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

namespace mvrc::perception::scalar {

constexpr int kLanes = 1;

using Floats = float;
using Ints = int32_t;
using Mask = bool;

inline Floats load(const float* from) { return *from; }
inline Ints load(const int32_t* from) { return *from; }
inline Ints load(const int16_t* from) { return *from; }
inline void store(float* to, Floats value) { *to = value; }
inline void store(int32_t* to, Ints value) { *to = value; }
inline void prefetch(const float* /*soon*/) {}

// Lane k of `values[i]` is `memory[k·pitch + i]`, for i below 4: each lane works on a block of its own.
inline void load_across(const float* memory, int /*pitch*/, Floats* values) {
  for (int i = 0; i < 4; ++i) values[i] = memory[i];
}
inline void store_across(float* memory, int /*pitch*/, const Floats* values) {
  for (int i = 0; i < 4; ++i) memory[i] = values[i];
}

inline Floats minimum(Floats a, Floats b) { return a < b ? a : b; }
inline Floats maximum(Floats a, Floats b) { return a > b ? a : b; }
inline Ints minimum(Ints a, Ints b) { return a < b ? a : b; }
inline int32_t least_lane(Ints a) { return a; }
inline Floats magnitude(Floats a) { return std::fabs(a); }
inline Floats with_sign_of(Floats positive, Floats sign) { return std::copysign(positive, sign); }
inline Floats root(Floats a) { return std::sqrt(a); }
inline Floats look_up(const float* eight, Ints index) { return eight[index & 7]; }

inline Mask both(Mask a, Mask b) { return a && b; }
inline Mask either(Mask a, Mask b) { return a || b; }
inline bool any(Mask a) { return a; }
inline Floats select(Mask which, Floats yes, Floats no) { return which ? yes : no; }

inline Floats to_floats(Ints a) { return static_cast<float>(a); }
inline Ints truncate(Floats a) { return static_cast<int32_t>(a); }
inline Ints bits_of(Floats a) {
  Ints bits = 0;
  std::memcpy(&bits, &a, sizeof(bits));
  return bits;
}
inline Floats from_bits(Ints bits) {
  Floats a = 0;
  std::memcpy(&a, &bits, sizeof(a));
  return a;
}

}  // namespace mvrc::perception::scalar
