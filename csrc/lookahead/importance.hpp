// How much an error in each macroblock matters: how visible it is, and how far prediction carries it
// across time and views. QP offsets follow from that.
#pragma once

#include <span>

#include "lookahead/estimate.hpp"

namespace mvrc {

// One picture of a window, which is in coding order.
struct WindowPicture {
  const Estimate* estimate;
  std::vector<int> references;     // for each of its links, a position in the window, or -1
  std::span<const float> masking;  // may be empty
  float reuse_beyond = 0;          // by pictures after the window, as a multiple of its own importance
  std::span<float> offsets;        // out
  std::span<uint8_t> log_costs;    // out: the cost at the offset, in QP steps
};

constexpr int kCostBins = 128;
constexpr float kLogOfUnitCost = 24;

// `qp` is that of a macroblock that nothing is predicted from. It falls by `strength` for each doubling of
// importance.
void assign_offsets(const Workspace& space, float qp, float strength, std::span<const WindowPicture> window);

}  // namespace mvrc
