#include "encoder/intra_decision.hpp"

#include <climits>

#include "kernels/portable_math.hpp"

namespace mvrc {
namespace {

// Visits the cheapest `count` modes, in order, as far as they are within `margin` times the cheapest.
// A cost of INT_MAX marks a mode that cannot be used.
template <int kModes, class Visit>
MVRC_INLINE void visit_cheapest(int (&costs)[kModes], int count, float margin, Visit visit) {
  float limit = kInfiniteCost;
  while (count-- > 0) {
    int mode = 0;
    for (int other = 1; other < kModes; ++other) mode = costs[other] < costs[mode] ? other : mode;
    if (costs[mode] == INT_MAX || static_cast<float>(costs[mode]) > limit) return;
    limit = std::min(limit, margin * static_cast<float>(costs[mode] + 1));
    costs[mode] = INT_MAX;
    visit(mode);
  }
}

}  // namespace

void IntraDecision::run(int inter_satd) {
  if (context_.slice.type == SliceType::kI) return probe(inter_satd);
  attempt(Step::kIntraProbe, context_.in_bits(candidates_.best().cost), [&] { probe(inter_satd); });
}

template <class Try>
void IntraDecision::attempt(Step step, float stake, Try try_modes) {
  const int neighbours = context_.count_around([step](const Macroblock& mb) {
    return step == Step::kIntra4 ? mb.type == MbType::kIntra4 : mb.intra();
  });
  payoffs_.consider(step, stake, neighbours,
                    [&] { return context_.in_bits(candidates_.gain_of(try_modes)); });
}

void IntraDecision::probe(int inter_satd) {
  chroma_chosen_ = false;
  const Sides sides = sides_of(context_.around, 0, 16);
  Pixel* prediction = candidates_.trial().prediction;
  int costs[4] = {INT_MAX, INT_MAX, INT_MAX, INT_MAX};
  for_each_bit(sides.whole_modes(), [&](int mode) {
    predict_luma16(table_, mode, sides, luma_at(0), picture_.luma.stride(), prediction);
    costs[mode] = table_.satd[k16x16](context_.source, prediction, prediction, kBlockStride);
  });
  const auto whole_satd = static_cast<float>(*std::ranges::min_element(costs));
  const auto rival = static_cast<float>(inter_satd);
  const bool exhaustive = effort_.exhaustive != 0 && !context_.large_modes_only;
  if (!exhaustive && whole_satd > effort_.intra_margin * rival) return;
  if (context_.slice.type == SliceType::kI) return try_modes(sides, costs, true);
  // The stake doubles for each eighth by which intra comes nearer to the rival.
  const float stake = portable_exp2(std::clamp(13 - 8 * whole_satd / rival, 0.0F, 10.0F));
  attempt(Step::kIntra, stake, [&] { try_modes(sides, costs, whole_satd < rival); });
}

void IntraDecision::try_modes(Sides sides, int (&whole_costs)[4], bool whole_leads) {
  const bool exhaustive = effort_.exhaustive != 0 && !context_.large_modes_only;
  const float cost8 = context_.large_modes_only ? 0 : try_blocks<8>();
  const Candidate& leader = candidates_.best();
  // Where Intra8 needs levels in every quadrant the macroblock has detail, which Intra16 codes badly.
  const bool detailed =
      leader.mb.type == MbType::kIntra8 && (leader.mb.cbp & 15) == 15 && effort_.intra_candidates < 3;
  if (exhaustive || (whole_leads && !detailed)) {
    visit_cheapest(whole_costs, (effort_.intra_candidates + 1) / 2, effort_.intra_candidate_margin,
                   [&](int mode) { try_luma16(mode, sides); });
  }
  const bool promising =
      cost8 < 1.1F * candidates_.best().cost && cost8 > effort_.intra4_above * context_.lambda;
  if (context_.large_modes_only || !(exhaustive || promising)) return;
  attempt(Step::kIntra4, context_.in_bits(candidates_.best().cost), [&] { try_blocks<4>(); });
}

void IntraDecision::try_luma16(int mode, Sides sides) {
  Candidate& trial = candidates_.trial();
  trial.mb = {};
  trial.mb.type = MbType::kIntra16;
  trial.mb.intra16_mode = static_cast<uint8_t>(mode);
  predict_luma16(table_, mode, sides, luma_at(0), picture_.luma.stride(), trial.prediction);
  trial.quadrants = context_.error.of_luma(trial.prediction);
  finish_trial(total(trial.quadrants.error) + residual_.code_luma16(trial));
}

template <int kSize>
float IntraDecision::try_blocks() {
  constexpr int kSpan = kSize / 4;
  Candidate& trial = candidates_.trial();
  Macroblock& mb = trial.mb;
  mb = {};
  mb.type = kSize == 8 ? MbType::kIntra8 : MbType::kIntra4;
  mb.transform8 = kSize == 8;
  const Stride stride = picture_.luma.stride();
  float cost = 0;
  float mode_prices = 0;
  for (int turn = 0; turn < 16; turn += kSpan * kSpan) {
    const int block = kBlocksInCodingOrder[turn];
    const int slot = kSize == 8 ? turn / 4 : block;
    int16_t* levels = trial.residual.luma + Stride{slot} * kSize * kSize;
    const Sides sides = sides_of(context_.around, block, kSize);
    gather_edge<kSize>(edge_, sides, luma_at(block), stride);
    const BlockChoice choice = choose_block<kSize>(mb, block, sides, levels);
    cost += choice.cost;
    mode_prices += choice.mode_price;
    // Give up once the rest would have to be far cheaper than their share.
    const float share = std::min(1.0F, 0.3F + static_cast<float>(turn + kSpan * kSpan) / 16);
    if (effort_.exhaustive == 0 && cost > share * 1.1F * candidates_.best().cost) return kInfiniteCost;

    const Pixel* predicted = predictions_.pixels + intra_offset(kSize, choice.mode);
    copy_block<kSize>(trial.prediction + block_offset(block), kBlockStride, predicted, kBlockStride, kSize);
    copy_block<kSize>(luma_at(block), stride, predicted, kBlockStride, kSize);
    residual_.add_block<kSize>(luma_at(block), stride, levels, choice.mask);
    trial.residual.luma_masks[slot] = choice.mask;
    for (int y = 0; y < kSpan; ++y) std::memset(mb.intra_modes + block + Stride{4} * y, choice.mode, kSpan);
    if (choice.mask != 0) {
      mb.cbp |= 1 << (turn / 4);
      mb.coded |= kSize == 8 ? blocks_of(slot) : 1U << block;
    }
  }
  finish_trial(cost - mode_prices);
  return cost;
}

template <int kSize>
IntraDecision::BlockChoice IntraDecision::choose_block(const Macroblock& mb, int block, Sides sides,
                                                       int16_t* levels) {
  const Pixel* source = context_.source + block_offset(block);
  (kSize == 8 ? table_.intra8 : table_.intra4)(predictions_, edge_, source);
  const int predicted = predicted_intra_mode(mb, context_.around, block);
  const int usable = sides.block_modes();
  const int surcharge = context_.satd_of_bits(3);
  int costs[kIntraModes];
  for (int mode = 0; mode < kIntraModes; ++mode) {
    costs[mode] =
        (usable >> mode & 1) != 0 ? predictions_.costs[mode] + (mode == predicted ? 0 : surcharge) : INT_MAX;
  }
  BlockChoice best;
  visit_cheapest(costs, effort_.intra_candidates, effort_.intra_candidate_margin, [&](int mode) {
    const Pixel* prediction = predictions_.pixels + intra_offset(kSize, mode);
    int16_t trial_levels[kSize * kSize];
    BlockChoice choice{mode, 0, context_.price(mb, [&](auto& syntax) { syntax.intra_mode(mode, predicted); }),
                       0};
    choice.cost = choice.mode_price +
                  residual_.code_intra_block<kSize>(block, mb.coded, prediction, trial_levels, choice.mask);
    if (choice.cost >= best.cost) return;
    best = choice;
    std::memcpy(levels, trial_levels, sizeof trial_levels);
  });
  return best;
}

void IntraDecision::choose_chroma() {
  const Sides sides = sides_of(context_.around, 0, 16);
  const Pixel* source = context_.source + kChromaOffset;
  alignas(32) Pixel predictions[4][8 * kBlockStride];
  int costs[4] = {INT_MAX, INT_MAX, INT_MAX, INT_MAX};
  for_each_bit(sides.whole_modes(), [&](int mode) {
    predict_chroma(table_, mode, sides, picture_.cb.at(8 * context_.mb_x, 8 * context_.mb_y),
                   picture_.cr.at(8 * context_.mb_x, 8 * context_.mb_y), picture_.cb.stride(),
                   predictions[mode]);
    costs[mode] = table_.satd[k16x8](source, predictions[mode], predictions[mode], kBlockStride) +
                  context_.satd_of_bits(mode == kWholeDc ? 1 : 3);
  });
  chroma_.clear();
  visit_cheapest(costs, (effort_.intra_candidates + 1) / 2, effort_.intra_candidate_margin, [&](int mode) {
    Candidate& trial = chroma_.trial();
    trial.mb = {};
    trial.mb.type = MbType::kIntra16;
    trial.mb.chroma_mode = kChromaModeOf[mode];
    std::memcpy(trial.prediction + kChromaOffset, predictions[mode], sizeof predictions[mode]);
    trial.chroma_change = context_.error.of_chroma(predictions[mode]) + residual_.code_chroma(trial);
    trial.cost = trial.chroma_change + context_.price(trial.mb, [](auto& syntax) { syntax.chroma_mode(); });
    chroma_.keep_trial_if_better();
  });
  chroma_chosen_ = true;
}

void IntraDecision::finish_trial(float luma_cost) {
  if (luma_cost >= candidates_.best().cost) return;
  if (!chroma_chosen_) choose_chroma();
  const Candidate& chroma = chroma_.best();
  Candidate& trial = candidates_.trial();
  Macroblock& mb = trial.mb;
  mb.qp = static_cast<uint8_t>(context_.qp);
  mb.chroma_mode = chroma.mb.chroma_mode;
  mb.cbp |= chroma.mb.cbp;
  mb.coded |= chroma.mb.coded;
  trial.cost =
      luma_cost + chroma.chroma_change + context_.prediction_price(mb) + context_.residual_header_price(mb);
  if (!candidates_.keep_trial_if_better()) return;
  std::memcpy(trial.prediction + kChromaOffset, chroma.prediction + kChromaOffset,
              kMacroblockPixels - kChromaOffset);
  trial.residual.chroma = chroma.residual.chroma;
}

}  // namespace mvrc
