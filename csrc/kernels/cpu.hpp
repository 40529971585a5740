// Which vector level this process uses.
#pragma once

#include <cstdint>

namespace mvrc {

// kV128 is SSE4.1 on x86 and NEON on Arm.
enum class SimdLevel : uint8_t { kScalar, kV128, kAvx2, kAvx512 };

// The best level of this CPU.
SimdLevel detected_simd_level();

// The detected level, lowered by MVRC_SIMD. Throws std::invalid_argument on an unknown name.
SimdLevel active_simd_level();

const char* simd_level_name(SimdLevel level);

}  // namespace mvrc
