// Finds the best inter coding of a macroblock. SATD narrows the field, the error of each prediction makes a
// shortlist, and rate-distortion cost decides.
#pragma once

#include "encoder/partition_search.hpp"
#include "encoder/payoffs.hpp"
#include "encoder/residual_coder.hpp"

namespace mvrc {

class InterDecision {
 public:
  InterDecision(const Kernels& table, const Effort& effort, const MacroblockContext& context,
                const ResidualCoder& residual, const References& references, Candidates& candidates,
                Payoffs& payoffs, int mb_width, int mb_height)
      : table_(table),
        effort_(effort),
        context_(context),
        residual_(residual),
        references_(references),
        candidates_(candidates),
        payoffs_(payoffs),
        search_(table, effort, context, references, prediction_, mb_width, mb_height) {}

  // Tries the inter modes. Returns the least SATD cost among them, or 0 if intra need not be tried.
  int run();

 private:
  // A partitioning with its motion, before its rate-distortion cost is known.
  struct Proposal {
    BlockSize partition = k16x16;
    Motion motion[4];
    uint8_t inferred = 0;
    int cost = kNoCost;

    static Proposal whole(const Option& option);
    void add(int quadrant, const Option& option);
  };

  // The prediction with the lowest estimate so far.
  struct Leader {
    float estimate = kInfiniteCost;
    float lost_texture = 0;
    int lists = 0;
  };

  template <class Try>
  void attempt(Step step, float stake, int kind, Try try_more);
  // Tries skip and direct, and says whether that settles the macroblock.
  bool try_inferred();
  [[nodiscard]] float avoidable_error(float error) const;
  [[nodiscard]] bool worth_splitting() const;
  [[nodiscard]] bool has_direct() const { return can_infer_ && context_.slice.type == SliceType::kB; }
  [[nodiscard]] bool other_eye_hides_error() const;
  bool search_if_it_pays();
  void try_whole();
  [[nodiscard]] bool loses_texture() const;
  void try_sharper(Option option, bool tried);
  void try_splits();
  Proposal propose_quadrants();
  Proposal propose_halves(BlockSize size);
  // Shortlists it if its SATD is near the least, and says whether it did.
  bool consider(const Proposal& proposal);
  void try_every_direction(Proposal proposal);
  // Makes it the trial, with its bare cost. Fails if its syntax alone costs more than the best candidate.
  bool predict(const Proposal& proposal);
  void shortlist(const Proposal& proposal);
  void shortlist_trial();
  void code_shortlist();
  // Tries it at once, and returns its cost.
  float evaluate(const Proposal& proposal);
  // Completes the trial's cost from its bare cost, with or without a residual.
  void add_residual(Candidate& trial) const;
  [[nodiscard]] bool may_use_small_transform() const;
  void try_small_transform();
  void refine_vectors();

  const Kernels& table_;
  const Effort& effort_;
  const MacroblockContext& context_;
  const ResidualCoder& residual_;
  const References& references_;
  Candidates& candidates_;
  Payoffs& payoffs_;
  MotionPrediction prediction_;
  PartitionSearch search_;
  Macroblock inferred_;
  bool can_infer_ = false;
  int inferred_satd_[4] = {};
  Options options_[kBlockSizes][4];  // of each partition, by its first quadrant
  int least_satd_ = kNoCost;
  Leader leader_;
};

}  // namespace mvrc
