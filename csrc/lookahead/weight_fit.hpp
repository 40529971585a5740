// Explicit weights, for fades and for cameras that differ in brightness.
#pragma once

#include "lookahead/motion_field.hpp"

namespace mvrc {

// From the mean and contrast of whole pictures: enough to search through a strong fade.
Weight guess_weight(const Source& picture, const Source& reference);

// From matched blocks. It is neutral unless it clearly lowers their cost.
Weight fit_weight(const Kernels& table, const Level& picture, const Level& reference,
                  const std::vector<Match>& matches);

}  // namespace mvrc
