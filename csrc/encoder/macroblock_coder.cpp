#include "encoder/macroblock_coder.hpp"

#include <cmath>

namespace mvrc {
namespace {

constexpr int kMostRaises = 4;
constexpr int kPrefetchDistance = 3;  // in macroblocks

constexpr int kLevelsNearLimit = 96;  // fewer would need 32 bits each, more than 8-bit residuals can ask

int count_levels(const Candidate& candidate) {
  const Macroblock& mb = candidate.mb;
  const Residual& residual = candidate.residual;
  int count = 0;
  for_each_bit(mb.transform8 ? mb.cbp & 15 : static_cast<int>(mb.coded & kLumaAcBits),
               [&](int block) { count += std::popcount(residual.luma_masks[block]); });
  for_each_bit(static_cast<int>(mb.coded >> kChromaAcBit & 255),
               [&](int block) { count += std::popcount(residual.chroma.ac_masks[block]); });
  return count;
}

}  // namespace

MacroblockCoder::MacroblockCoder(const CodedArea& area, const Effort& effort, int most_bits)
    : area_(area),
      table_(*area.space->table),
      effort_(effort),
      most_bits_(most_bits),
      context_(table_, area.space->tuning),
      payoffs_(effort.least_gain),
      residual_(table_, effort_, *area.steps, context_),
      intra_(table_, effort_, context_, residual_, *area.picture, candidates_, payoffs_),
      inter_(table_, effort_, context_, residual_, *area.references, candidates_, payoffs_,
             area.space->mb_width, area.space->mb_height) {
  context_.slice = area.kind;
}

void MacroblockCoder::price_by(const ContextStates& states) {
  context_.states = &states;
  residual_.learn(states);
}

MacroblockOutcome MacroblockCoder::code(const MacroblockRequest& request) {
  move_to(request);
  if (!request.follows) context_.slice.start_at(whole_qp(request.qp));
  set_qp(request.qp, request.flexible);
  if (area_.masking != nullptr) {
    context_.error.follow(area_.masking->weights(context_.index), context_.lambda, context_.slice.type);
    context_.bjnd = area_.masking->bjnd(context_.index);
  }
  context_.large_modes_only = request.large_modes_only;

  Candidate& best = decide(request.qp);
  context_.slice.pass(best.mb);
  area_.macroblocks[context_.index] = best.mb;

  alignas(32) Pixel reconstruction[kMacroblockPixels];
  const Pixel* pixels = best.prediction;
  if (best.mb.coded != 0 && best.mb.type != MbType::kPcm) {
    residual_.reconstruct(best, reconstruction);
    pixels = reconstruction;
  }
  area_.picture->store_macroblock(pixels, request.mb_x, request.mb_y);
  area_.errors[context_.index] = best.mb.coded == 0 && !best.mb.intra()
                                     ? best.bare_error
                                     : context_.error.of_macroblock(pixels, best.quadrants);
  return {context_.qp, table_.sad[k16x16](context_.source, best.prediction, kBlockStride),
          table_.ssd(context_.source, kBlockStride, pixels, kBlockStride, 16)};
}

// A macroblock over the limit on bits becomes I_PCM. Among inter macroblocks that derails JMVC, so there a
// few higher QPs are tried first; only pure noise is left.
Candidate& MacroblockCoder::decide(float qp) {
  const bool intra_slice = context_.slice.type == SliceType::kI;
  for (int raises = intra_slice ? 0 : kMostRaises;; --raises) {
    residual_.begin_macroblock();
    candidates_.clear();
    const int inter_satd = intra_slice ? kNoCost : inter_.run();
    if (inter_satd > 0) intra_.run(inter_satd);
    if (!too_long(candidates_.best())) break;
    if (raises == 0) {
      replace_with_pcm(candidates_.best());
      break;
    }
    set_qp(qp += 2, false);
  }
  return candidates_.best();
}

void MacroblockCoder::move_to(const MacroblockRequest& request) {
  const Workspace& space = *area_.space;
  const References& references = *area_.references;
  const int mb_x = context_.mb_x = request.mb_x;
  const int mb_y = context_.mb_y = request.mb_y;
  context_.index = mb_y * space.mb_width + mb_x;
  context_.around = neighbours_of(area_.macroblocks, space.mb_width, mb_x, mb_y, request.first_mb);
  context_.other_eye = references.match_in_other_view(mb_x, mb_y, space.mb_width, space.mb_height);
  area_.source->load_macroblock(context_.source, mb_x, mb_y);
  area_.source->prefetch_ahead(mb_x, mb_y);
  area_.picture->prefetch_ahead(mb_x, mb_y);
  references.prefetch_below(mb_x, mb_y, space.mb_width, space.mb_height);
  // The CPU's own prefetcher follows fewer streams than a macroblock reads.
  const int soon = std::min(context_.index + kPrefetchDistance, space.macroblocks() - 1);
  prefetch_object(area_.macroblocks + soon);
  if (references.sizes[1] > 0) prefetch_object(references.lists[1][0].macroblocks + soon);
  if (context_.other_eye->available() && mb_x + 1 < space.mb_width) prefetch_object(context_.other_eye + 1);
  if (area_.masking != nullptr) area_.masking->prefetch_weights(soon);
}

// λ follows the fractional QP, so the rate has no steps where the quantiser does.
void MacroblockCoder::set_qp(float qp, bool flexible) {
  const bool keeps =
      flexible && std::abs(qp - static_cast<float>(context_.slice.last_qp)) < effort_.qp_hysteresis;
  context_.qp = keeps ? context_.slice.last_qp : whole_qp(qp);
  context_.lambda = effort_.lambda_scale * portable_exp2((qp - 12) / 3);
  context_.bits_per_cost = 1 / (context_.lambda * area_.space->tuning.error_scale);
  context_.search_lambda16 =
      std::max(1, static_cast<int>(16 * effort_.search_lambda_scale * std::sqrt(context_.lambda)));
}

bool MacroblockCoder::too_long(const Candidate& candidate) {
  if (candidate.mb.coded == 0 || count_levels(candidate) < kLevelsNearLimit) return false;
  trial_writer_.start(*context_.states);
  const MacroblockBits bits = write_macroblock(trial_writer_, context_.slice, context_.around, candidate);
  return bits.header + bits.texture > most_bits_;
}

void MacroblockCoder::replace_with_pcm(Candidate& candidate) const {
  candidate.mb = {};
  candidate.mb.type = MbType::kPcm;
  candidate.mb.cbp = 47;  // what its neighbours' contexts take it for
  candidate.mb.coded = ~0U;
  std::memcpy(candidate.prediction, context_.source, kMacroblockPixels);
}

}  // namespace mvrc
