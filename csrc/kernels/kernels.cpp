#include "kernels/kernels.hpp"

namespace mvrc {

#define MVRC_INSTALL(level)          \
  level::install_compare(table);     \
  level::install_interpolate(table); \
  level::install_transform(table);   \
  level::install_intra(table);       \
  level::install_perception(table);  \
  level::install_deblock(table)

Kernels kernels_for(SimdLevel level) {
  Kernels table{};
  MVRC_INSTALL(scalar);
  if (level >= SimdLevel::kV128) {
    MVRC_INSTALL(v128);
  }
#ifdef MVRC_X86
  if (level >= SimdLevel::kAvx2) {
    MVRC_INSTALL(avx2);
  }
  if (level >= SimdLevel::kAvx512) {
    avx512::install_macroblocks(table);
    avx512::install_perception(table);
  }
#endif
  return table;
}

const Kernels& kernels() {
  static const Kernels table = kernels_for(active_simd_level());
  return table;
}

}  // namespace mvrc
