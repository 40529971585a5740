// Compiled once for each level, with MVRC_LEVEL as its namespace.
#include "perception/bjnd_kernel.hpp"
#include "perception/error_kernel.hpp"
#include "perception/jnd_kernel.hpp"
#include "perception/kernels.hpp"
#include "search/stereo_match_kernel.hpp"

namespace mvrc::perception::MVRC_LEVEL {

const KernelTable kKernels = {jnd_tile,   bjnd_span,    bjnd_noise, bjnd_gather,
                              error_sums, visible_sums, match_row};

}  // namespace mvrc::perception::MVRC_LEVEL
