// How much an error in each macroblock matters: how visible it is, and how far prediction carries it
// across time and views. QP offsets follow from that.
#pragma once

#include <span>

#include "lookahead/estimate.hpp"
#include "lookahead/masking.hpp"

namespace mvrc {

constexpr int kCostBins = 128;
constexpr float kLogOfUnitCost = 24;

// Weighs one picture, once all that are predicted from it have been weighed.
class Importance : public Task {
 public:
  // A picture that is predicted from this one, by one of its estimate's links.
  struct Heir {
    std::shared_ptr<Importance> picture;
    int link;
  };
  struct Request {
    std::shared_ptr<Estimate> estimate;
    std::shared_ptr<MaskingTask> masking;  // may be null
    std::vector<Heir> heirs;
    float reuse_beyond = 0;  // by pictures after the window, as a multiple of its own importance
    float qp = 0;            // of a macroblock that nothing is predicted from,
    float strength = 0;      // and how far that falls for each doubling of importance
  };

  Importance(Workspace space, Request request);

  [[nodiscard]] std::span<const float> offsets() const { return offsets_; }
  // The cost at the offset, in QP steps.
  [[nodiscard]] std::span<const uint8_t> log_costs() const { return log_costs_; }

 private:
  void run_step(int step) override;

  Workspace space_;
  Request request_;
  std::vector<float> offsets_;
  std::vector<uint8_t> log_costs_;
  std::vector<std::vector<float>> passed_;  // by link: what its reference gathers from this picture
};

}  // namespace mvrc
