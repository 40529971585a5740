// How much an error in each macroblock matters: how visible it is, and how far prediction carries it
// across time and views. QP offsets follow from that.
#pragma once

#include <span>

#include "lookahead/estimate.hpp"

namespace mvrc {

struct ReuseModel {
  float qp = 0;        // of a macroblock that nothing is predicted from
  float strength = 0;  // QP for each doubling of importance
  float residual_scale =
      0;                  // the SATD, in quantiser steps, at which half of a reference's error is corrected
  float intra_share = 0;  // how much of the inter to intra cost ratio counts against reuse
  float pair_share = 0;   // what each reference of a bi-predicted block passes on
};

// One picture of a window, which is in coding order.
struct WindowPicture {
  const Estimate* estimate;
  std::vector<int> references;     // for each of its links, a position in the window, or -1
  std::span<const float> masking;  // may be empty
  float reuse_beyond = 0;          // by pictures after the window, as a multiple of its own importance
  std::span<float> offsets;        // out
  std::span<uint8_t> loads;        // out: the cost at the offset, in QP steps
  int32_t* histogram;              // out: of the loads, kLoadBins long
};

constexpr int kLoadBins = 128;
constexpr float kLoadOfUnitCost = 24;

void assign_offsets(const Workspace& space, const ReuseModel& model, std::span<const WindowPicture> window);

}  // namespace mvrc
