#include "kernels/cpu.hpp"

#include <algorithm>
#include <cstdlib>
#include <stdexcept>
#include <string>

#if defined(MVRC_X86) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace mvrc {

SimdLevel detected_simd_level() {
#if !defined(MVRC_X86)
  return SimdLevel::kV128;
#elif defined(_MSC_VER)
  int basic[4];
  int extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const bool os_saves_ymm = (basic[2] >> 27 & 1) != 0 && (_xgetbv(0) & 6) == 6;
  constexpr unsigned kAvx512 = 1U << 16 | 1U << 30 | 1U << 31;  // F, BW and VL
  if (os_saves_ymm && (_xgetbv(0) & 0xE0) == 0xE0 && (extended[1] & kAvx512) == kAvx512 &&
      (extended[2] & 2) != 0)
    return SimdLevel::kAvx512;
  if (os_saves_ymm && (extended[1] >> 5 & 1) != 0) return SimdLevel::kAvx2;
  return (basic[2] >> 19 & 1) != 0 ? SimdLevel::kV128 : SimdLevel::kScalar;
#else
  // VBMI marks Ice Lake, Zen 4 and later. Earlier CPUs lower their clock for 512 bits.
  if (__builtin_cpu_supports("avx512vbmi") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512vl"))
    return SimdLevel::kAvx512;
  if (__builtin_cpu_supports("avx2")) return SimdLevel::kAvx2;
  return __builtin_cpu_supports("sse4.1") ? SimdLevel::kV128 : SimdLevel::kScalar;
#endif
}

SimdLevel active_simd_level() {
  const char* value = std::getenv("MVRC_SIMD");
  const std::string name = value != nullptr ? value : "";
  const SimdLevel detected = detected_simd_level();
  if (name.empty() || name == "avx512") return detected;
  if (name == "avx2") return std::min(detected, SimdLevel::kAvx2);
  if (name == "sse4" || name == "neon") return std::min(detected, SimdLevel::kV128);
  if (name == "scalar") return SimdLevel::kScalar;
  throw std::invalid_argument("MVRC_SIMD is '" + name +
                              "'; use scalar, sse4, neon, avx2 or avx512, or unset it");
}

const char* simd_level_name(SimdLevel level) {
  if (level == SimdLevel::kScalar) return "scalar";
  if (level == SimdLevel::kAvx2) return "avx2";
  if (level == SimdLevel::kAvx512) return "avx512";
#ifdef MVRC_X86
  return "sse4";
#else
  return "neon";
#endif
}

}  // namespace mvrc
