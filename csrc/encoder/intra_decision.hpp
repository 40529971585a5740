// Finds the best intra coding of a macroblock.
#pragma once

#include "encoder/intra_prediction.hpp"
#include "encoder/payoffs.hpp"
#include "encoder/residual_coder.hpp"

namespace mvrc {

class IntraDecision {
 public:
  // `picture` is the reconstruction, not yet deblocked around the macroblock, whose own area is scratch.
  IntraDecision(const Kernels& table, const Effort& effort, const MacroblockContext& context,
                const ResidualCoder& residual, const Planes& picture, Candidates& candidates,
                Payoffs& payoffs)
      : table_(table),
        effort_(effort),
        context_(context),
        residual_(residual),
        picture_(picture),
        candidates_(candidates),
        payoffs_(payoffs) {}

  // Tries the intra modes that stand a chance against an inter prediction with this SATD cost.
  void run(int inter_satd);

 private:
  struct BlockChoice {
    int mode = 0;
    float cost = kInfiniteCost;
    float mode_price = 0;
    uint64_t mask = 0;
  };

  template <class Try>
  void attempt(Step step, float stake, Try try_modes);
  // Measures the 16×16 predictions, and goes on if they stand a chance.
  void probe(int inter_satd);
  void try_modes(Sides sides, int (&whole_costs)[4], bool whole_leads);
  void try_luma16(int mode, Sides sides);
  // Returns the luma cost, or kInfiniteCost if it gave up.
  template <int kSize>
  float try_blocks();
  template <int kSize>
  BlockChoice choose_block(const Macroblock& mb, int block, Sides sides, int16_t* levels);
  void choose_chroma();
  void finish_trial(float luma_cost);
  [[nodiscard]] Pixel* luma_at(int block) const {
    return picture_.luma.at(16 * context_.mb_x + block % 4 * 4, 16 * context_.mb_y + block / 4 * 4);
  }

  const Kernels& table_;
  const Effort& effort_;
  const MacroblockContext& context_;
  const ResidualCoder& residual_;
  const Planes& picture_;
  Candidates& candidates_;
  Payoffs& payoffs_;
  IntraEdge edge_{};
  IntraPredictions predictions_{};
  Candidates chroma_;  // shared by all luma modes, and decided when the first needs it
  bool chroma_chosen_ = false;
};

}  // namespace mvrc
