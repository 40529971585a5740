// Gives back beforehand the contrast that coding will take. Dead zones, interpolation, bi-prediction and
// deblocking all shrink detail, by a few percent, and the eye sees that as a soft picture.
#pragma once

#include "lookahead/masking.hpp"

namespace mvrc {

// Moves a macroblock's luma away from its local mean, by `contrast_gain` of the distance at QP 30 and in
// proportion to the quantiser step. That distance counts up to `contrast_reach` times the local
// deviation, which keeps halos out of flat areas beside an edge.
void restore_contrast(const MaskingTask& masking, int mb_x, int mb_y, float qp, Pixel* luma);

}  // namespace mvrc
