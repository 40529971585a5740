#include "perception/kernels.hpp"

namespace mvrc::perception {

const KernelTable& table_for(SimdLevel level) {
#ifdef MVRC_X86
  if (level == SimdLevel::kAvx2) return avx2::kKernels;
#endif
  return level == SimdLevel::kScalar ? scalar::kKernels : v128::kKernels;
}

}  // namespace mvrc::perception
