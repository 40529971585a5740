#include "encoder/inter_decision.hpp"

#include <numbers>

namespace mvrc {
namespace {

// A residual brings a quadrant's error of d bits down to a cost of about k·ln(1 + d/k). This is k.
constexpr float kResidualOnset = 60;

bool is_split(const Macroblock& mb) { return mb.type == MbType::kInter && mb.partition != k16x16; }
bool is_searched(const Macroblock& mb) { return mb.type == MbType::kInter || mb.intra(); }

}  // namespace

void InterDecision::Proposal::add(int quadrant, const Option& option) {
  for_each_bit(kPartitionCover[partition] << quadrant, [&](int q) { motion[q] = option.motion; });
  cost = std::min(kNoCost, (quadrant == 0 ? 0 : cost) + option.cost);
}

InterDecision::Proposal InterDecision::Proposal::whole(const Option& option) {
  Proposal proposal;
  proposal.add(0, option);
  return proposal;
}

int InterDecision::run() {
  prediction_.load(context_.around);
  least_satd_ = kNoCost;
  leader_ = {};
  if (try_inferred()) return 0;
  if (other_eye_hides_error()) {
    code_shortlist();
    return 0;
  }
  const bool searched = search_if_it_pays();
  code_shortlist();
  if (searched && worth_splitting()) {
    attempt(Step::kSplits, avoidable_error(candidates_.best().cost), context_.count_around(is_split),
            [&] { try_splits(); });
  }
  if (const Macroblock& mb = candidates_.best().mb;
      effort_.rd_vector_rounds > 0 && mb.type == MbType::kInter) {
    attempt(Step::kVectors, avoidable_error(candidates_.best().cost),
            (mb.cbp != 0 ? 2 : 0) + (is_split(mb) ? 1 : 0), [&] { refine_vectors(); });
  }
  if (may_use_small_transform()) {
    attempt(Step::kSmallTransform, context_.in_bits(candidates_.best().cost),
            std::max(std::popcount(candidates_.best().mb.cbp & 15U) - 1, 0), [&] { try_small_transform(); });
  }
  const Candidate& best = candidates_.best();
  const bool good_enough = best.mb.cbp == 0 && avoidable_error(best.cost) < effort_.intra_clean_above;
  return good_enough && effort_.exhaustive == 0 ? 0 : least_satd_;
}

// Zhu et al.: no search is needed where binocular vision would not see what it gains. A residual is still
// coded.
bool InterDecision::other_eye_hides_error() const {
  const float hidden = effort_.bjnd_share * context_.bjnd;
  return can_infer_ && context_.slice.type == SliceType::kB &&
         std::ranges::max(candidates_.best().quadrants.squared) < 64 * hidden * hidden;
}

// Its gain is known only as an estimate, since the candidates still wait for their residual.
bool InterDecision::search_if_it_pays() {
  bool searched = false;
  const auto search = [&] {
    const float before = leader_.estimate;
    try_whole();
    searched = true;
    return context_.in_bits(before - leader_.estimate);
  };
  if (can_infer_) {
    payoffs_.consider(Step::kSearch, avoidable_error(candidates_.best().cost),
                      context_.count_around(is_searched), search);
  } else {
    search();
  }
  return searched;
}

template <class Try>
void InterDecision::attempt(Step step, float stake, int kind, Try try_more) {
  payoffs_.consider(step, stake, kind, [&] { return context_.in_bits(candidates_.gain_of(try_more)); });
}

// In bits: the part of an error that is not the references' own, which no other vector would remove.
float InterDecision::avoidable_error(float error) const {
  float floor = references_.lists[0][0].errors[context_.index];
  if (references_.sizes[1] > 0) floor = std::min(floor, references_.lists[1][0].errors[context_.index]);
  return context_.in_bits(std::max(0.0F, error - effort_.floor_share * floor));
}

bool InterDecision::try_inferred() {
  const bool b_slice = context_.slice.type == SliceType::kB;
  inferred_ = {};
  inferred_.type = MbType::kSkip;
  inferred_.inferred = 15;
  inferred_.qp = static_cast<uint8_t>(context_.qp);
  can_infer_ = true;
  if (b_slice) {
    can_infer_ = prediction_.infer_direct(inferred_, references_.lists[1][0], context_.index);
  } else {
    prediction_.infer_skip(inferred_);
  }
  if (!can_infer_) return false;

  Candidate& skip = candidates_.trial();
  skip.mb = inferred_;
  references_.predict(table_, skip.mb, context_.mb_x, context_.mb_y, skip.prediction);
  const float error = skip.bare_error = context_.error.of_macroblock(skip.prediction, skip.quadrants);
  skip.cost = skip.bare_cost = error + context_.prediction_price(skip.mb);
  candidates_.keep_trial_if_better();
  const float avoidable = avoidable_error(error);
  if (avoidable < effort_.skip_at_once) return true;

  Candidate& coded = candidates_.trial();
  coded.predict_like(skip);
  coded.mb = inferred_;
  coded.mb.type = b_slice ? MbType::kDirect : MbType::kInter;
  if (!b_slice) {
    coded.mb.inferred = 0;
    prediction_.set_differences(coded.mb);
  }
  coded.bare_cost = error + context_.prediction_price(coded.mb);
  shortlist_trial();
  if (avoidable < effort_.skip_if_clean) {
    code_shortlist();
    if (candidates_.best().mb.type == MbType::kSkip) return true;
  }

  const Pixel* predicted = candidates_.best().prediction;
  table_.satd_quadrants(context_.source, predicted, predicted, kBlockStride, inferred_satd_);
  least_satd_ = inferred_satd_[0] + inferred_satd_[1] + inferred_satd_[2] + inferred_satd_[3] +
                context_.satd_of_bits(1);
  return false;
}

void InterDecision::try_whole() {
  Options options = search_.search_whole();
  std::ranges::sort(options.by_lists, [](const Option& a, const Option& b) {
    return a.cost != b.cost ? a.cost < b.cost : a.motion.lists() < b.motion.lists();
  });
  bool tried[3] = {};
  for (int rank = 0; rank <= effort_.rd_alternatives; ++rank) {
    const Option& option = options.by_lists[rank];
    tried[rank] = (can_infer_ && inferred_.partition == k16x16 && option.motion == inferred_.motion[0]) ||
                  consider(Proposal::whole(option));
  }
  if (!loses_texture()) return;
  payoffs_.consider(Step::kSharper, context_.in_bits(leader_.lost_texture), leader_.lists / 3, [&] {
    const float before = leader_.estimate;
    for (int rank = 0; rank < 3 && loses_texture(); ++rank) try_sharper(options.by_lists[rank], tried[rank]);
    return context_.in_bits(before - leader_.estimate);
  });
}

bool InterDecision::loses_texture() const {
  return leader_.lost_texture > effort_.sharper_above * context_.lambda;
}

// SATD favours the predictions that smooth: two references, and vectors between samples. This tries one
// reference, also at the nearest whole sample.
void InterDecision::try_sharper(Option option, bool tried) {
  if (option.cost >= kNoCost || option.motion.lists() == 3) return;
  if (!tried) shortlist(Proposal::whole(option));
  Mv& mv = option.motion.mv[option.motion.lists() - 1];
  const Offset nearest = nearest_whole(mv);
  const Mv whole{4 * nearest.x, 4 * nearest.y};
  if (whole == mv || !search_.in_range(whole)) return;
  mv = whole;
  shortlist(Proposal::whole(option));
}

bool InterDecision::worth_splitting() const {
  if (context_.large_modes_only) return false;
  const Candidate& best = candidates_.best();
  return avoidable_error(best.cost) >=
         ((best.mb.cbp & 15) != 0 ? effort_.split_above : effort_.split_clean_above);
}

void InterDecision::try_splits() {
  const int unsplit = least_satd_;
  Proposal proposals[3] = {propose_quadrants()};
  // Halves lie between the whole and the quadrants: they need the quadrants' gain at fewer bits.
  if (static_cast<float>(proposals[0].cost) <
      static_cast<float>(unsplit) + effort_.halves_margin * static_cast<float>(context_.satd_of_bits(1))) {
    proposals[1] = propose_halves(k16x8);
    proposals[2] = propose_halves(k8x16);
  }
  for (const Proposal& proposal : proposals) least_satd_ = std::min(least_satd_, proposal.cost);
  for (const Proposal& proposal : proposals) {
    if (effort_.exhaustive != 0) {
      try_every_direction(proposal);
    } else {
      consider(proposal);
    }
  }
  code_shortlist();
}

InterDecision::Proposal InterDecision::propose_quadrants() {
  Proposal proposal;
  proposal.partition = k8x8;
  for (int q = 0; q < 4; ++q) {
    options_[k8x8][q] = search_.search_quadrant(q);
    Option option = options_[k8x8][q].best();
    if (const int direct = inferred_satd_[q] + context_.satd_of_bits(2);
        has_direct() && direct <= option.cost) {
      option = {inferred_.motion[q], direct};
      proposal.inferred |= 1 << q;
    }
    proposal.add(q, option);
    prediction_.set(k8x8, q, option.motion);
  }
  return proposal;
}

InterDecision::Proposal InterDecision::propose_halves(BlockSize size) {
  Proposal proposal;
  proposal.partition = size;
  for_each_bit(kPartitionStarts[size], [&](int q) {
    options_[size][q] = search_.search_half(size, q);
    const Option& option = options_[size][q].best();
    proposal.add(q, option);
    prediction_.set(size, q, option.motion);
  });
  return proposal;
}

bool InterDecision::consider(const Proposal& proposal) {
  if (proposal.cost >= kNoCost || proposal.inferred == 15) return false;
  least_satd_ = std::min(least_satd_, proposal.cost);
  if (static_cast<float>(proposal.cost) > effort_.rd_margin * static_cast<float>(least_satd_)) return false;
  shortlist(proposal);
  return true;
}

// Each partition in turn takes list 0, list 1, both or direct prediction, whichever truly costs least.
void InterDecision::try_every_direction(Proposal proposal) {
  if (proposal.cost >= kNoCost) return;
  const auto cost_of = [&](const Proposal& each) {
    return each.inferred == 15 ? kInfiniteCost : evaluate(each);
  };
  float least = cost_of(proposal);
  for_each_bit(kPartitionStarts[proposal.partition], [&](int q) {
    const Proposal before = proposal;
    const auto offer = [&](const Motion& motion, bool direct) {
      Proposal other = before;
      other.add(q, {motion, 0});
      other.inferred = static_cast<uint8_t>((before.inferred & ~(1 << q)) | (direct ? 1 << q : 0));
      if (other.inferred == before.inferred && motion == before.motion[q]) return;
      if (const float cost = cost_of(other); cost < least) {
        least = cost;
        proposal = other;
      }
    };
    for (const Option& option : options_[proposal.partition][q].by_lists) {
      if (option.cost < kNoCost) offer(option.motion, false);
    }
    if (proposal.partition == k8x8 && has_direct()) offer(inferred_.motion[q], true);
  });
}

bool InterDecision::predict(const Proposal& proposal) {
  Candidate& trial = candidates_.trial();
  Macroblock& mb = trial.mb;
  mb = {};
  mb.type = MbType::kInter;
  mb.partition = proposal.partition;
  mb.inferred = proposal.inferred;
  mb.qp = static_cast<uint8_t>(context_.qp);
  std::ranges::copy(proposal.motion, mb.motion);
  prediction_.set_differences(mb);
  const float price = context_.prediction_price(mb);
  if (price >= candidates_.best().cost && effort_.exhaustive == 0) return false;
  references_.predict(table_, mb, context_.mb_x, context_.mb_y, trial.prediction);
  trial.bare_error = context_.error.of_macroblock(trial.prediction, trial.quadrants);
  trial.bare_cost = price + trial.bare_error;
  return true;
}

void InterDecision::shortlist(const Proposal& proposal) {
  if (predict(proposal)) shortlist_trial();
}

void InterDecision::shortlist_trial() {
  Candidate& trial = candidates_.trial();
  const float onset = kResidualOnset * context_.lambda;
  float growths[4];
  for (int q = 0; q < 4; ++q) growths[q] = 1 + trial.quadrants.error[q] / onset;
  const float product = (growths[0] * growths[1]) * (growths[2] * growths[3]);
  trial.estimate = trial.bare_cost - total(trial.quadrants.error) +
                   onset * std::numbers::ln2_v<float> * portable_log2(product);
  if (trial.estimate < leader_.estimate)
    leader_ = {trial.estimate, total(trial.quadrants.lost), trial.mb.motion[0].lists()};
  candidates_.shortlist_trial();
}

void InterDecision::code_shortlist() {
  // Squared error alone does not tell which residual is cheap, so there SATD's choice stands.
  const float margin = context_.error.plain() ? kInfiniteCost : effort_.shortlist_margin * context_.lambda;
  candidates_.take_shortlist(leader_.estimate + margin, [&] {
    add_residual(candidates_.trial());
    candidates_.keep_trial_if_better();
  });
}

float InterDecision::evaluate(const Proposal& proposal) {
  if (!predict(proposal)) return kInfiniteCost;
  Candidate& trial = candidates_.trial();
  add_residual(trial);
  const float cost = trial.cost;
  candidates_.keep_trial_if_better();
  return cost;
}

void InterDecision::add_residual(Candidate& trial) const {
  const float without = trial.bare_cost + context_.residual_header_price(trial.mb);
  trial.chroma_change = residual_.code_chroma(trial);
  const float change = trial.chroma_change + residual_.code_luma8(trial);
  trial.cost =
      trial.mb.cbp == 0 ? without : trial.bare_cost + change + context_.residual_header_price(trial.mb);
  if (trial.cost > without) {
    trial.cost = without;
    trial.chroma_change = 0;
    trial.mb.cbp = 0;
    trial.mb.coded = 0;
    trial.mb.transform8 = false;
  }
  if (effort_.small_transform < 3) return;
  Candidate small = trial;
  small.cost = small.bare_cost + small.chroma_change + residual_.code_luma4(small);
  small.cost += context_.residual_header_price(small.mb);
  if (small.cost < trial.cost) trial = small;
}

bool InterDecision::may_use_small_transform() const {
  const Macroblock& mb = candidates_.best().mb;
  const int needed_level = (mb.cbp & 15) != 0 ? 1 : 2;
  return mb.type != MbType::kSkip && effort_.small_transform >= needed_level && effort_.small_transform < 3;
}

void InterDecision::try_small_transform() {
  const Candidate& best = candidates_.best();
  Candidate& trial = candidates_.trial();
  trial.predict_like(best);
  trial.mb = best.mb;
  trial.bare_cost = best.bare_cost;
  trial.chroma_change = best.chroma_change;
  trial.cost = trial.bare_cost + trial.chroma_change + residual_.code_luma4(trial);
  trial.cost += context_.residual_header_price(trial.mb);
  if (candidates_.keep_trial_if_better()) trial.residual.chroma = best.residual.chroma;
}

// Moves each vector of the best candidate by a quarter sample, or to its prediction, while its true cost
// falls.
void InterDecision::refine_vectors() {
  const Macroblock& leader = candidates_.best().mb;
  Proposal current{leader.partition, {}, leader.inferred, 0};
  std::ranges::copy(leader.motion, current.motion);
  for (int round = 0; round < effort_.rd_vector_rounds; ++round) {
    bool improved = false;
    for_each_bit(kPartitionStarts[current.partition] & ~current.inferred, [&](int q) {
      for_each_bit(current.motion[q].lists(), [&](int list) {
        const Mv centre = current.motion[q].mv[list];
        const Mv difference = candidates_.best().mb.mvd[q][list];
        const bool far = std::abs(difference.x) + std::abs(difference.y) > 1;
        for (const Mv move : {Mv{-1, 0}, Mv{1, 0}, Mv{0, -1}, Mv{0, 1}, far ? Mv{} - difference : Mv{}}) {
          if (move == Mv{} || !search_.in_range(centre + move)) continue;
          Proposal moved = current;
          for_each_bit(kPartitionCover[moved.partition] << q,
                       [&](int covered) { moved.motion[covered].mv[list] = centre + move; });
          if (const float least = candidates_.best().cost; evaluate(moved) >= least) continue;
          current = moved;
          improved = true;
        }
      });
    });
    if (!improved) break;
  }
}

}  // namespace mvrc
