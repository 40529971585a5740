#include "encoder/macroblock_coder.hpp"

#include <cmath>

namespace mvrc {
namespace {

constexpr int kPcmBits = 8 * kMacroblockPixels;  // A.3 allows a macroblock 128 bits more than this
constexpr int kMostRaises = 4;
constexpr int kBitsBetweenLearning = 300;  // of texture: about what it takes to move the contexts
constexpr int kPrefetchDistance = 3;       // in macroblocks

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

MacroblockCoder::MacroblockCoder(const Workspace& space, const Effort& effort, const StepTables& steps,
                                 SliceType type, const MaskingTask* masking, const References& references,
                                 const Planes& source, const Planes& picture, Macroblock* macroblocks)
    : space_(space),
      table_(*space.table),
      effort_(effort),
      masking_(masking),
      references_(references),
      source_(source),
      picture_(picture),
      macroblocks_(macroblocks),
      context_(table_, space.tuning),
      payoffs_(effort.least_gain),
      residual_(table_, effort_, steps, context_),
      intra_(table_, effort_, context_, residual_, picture, candidates_, payoffs_),
      inter_(table_, effort_, context_, residual_, references, candidates_, payoffs_, space.mb_width,
             space.mb_height) {
  context_.slice = {type, {references.sizes[0], references.sizes[1]}, 0, false};
  context_.states = &writer_.states();
}

MacroblockCost MacroblockCoder::code(int mb_x, int mb_y, float qp, bool flexible, bool large_modes_only) {
  if (!in_slice_) slice_.first_mb = mb_y * space_.mb_width;
  move_to(mb_x, mb_y);
  set_qp(qp, flexible);
  if (masking_ != nullptr)
    context_.error.follow(masking_->weights(context_.index), context_.lambda, context_.slice.type);
  context_.large_modes_only = large_modes_only;
  if (in_slice_) {
    writer_.terminate(false);  // the previous macroblock's end_of_slice_flag
  } else {
    start_slice();
  }
  if (unlearnt_bits_ >= kBitsBetweenLearning) {
    residual_.learn(writer_.states());
    unlearnt_bits_ = 0;
  }

  Candidate& best = decide(qp);

  MacroblockCost cost = write(writer_, best);
  unlearnt_bits_ += cost.texture_bits;
  if (!best.mb.has_qp_delta()) best.mb.qp = static_cast<uint8_t>(context_.slice.last_qp);
  context_.slice.last_qp_changed = best.mb.qp != context_.slice.last_qp;
  context_.slice.last_qp = best.mb.qp;
  macroblocks_[context_.index] = best.mb;

  alignas(32) Pixel reconstruction[kMacroblockPixels];
  const Pixel* pixels = best.prediction;
  if (best.mb.coded != 0 && best.mb.type != MbType::kPcm) {
    residual_.reconstruct(best, reconstruction);
    pixels = reconstruction;
  }
  picture_.store_macroblock(pixels, mb_x, mb_y);
  cost.qp = context_.qp;
  cost.sad = table_.sad[k16x16](context_.source, best.prediction, kBlockStride);
  cost.luma_error = table_.ssd(context_.source, kBlockStride, pixels, kBlockStride, 16);
  last_error_ = best.mb.coded == 0 && !best.mb.intra() ? best.bare_error
                                                       : context_.error.of_macroblock(pixels, best.quadrants);
  return cost;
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

void MacroblockCoder::move_to(int mb_x, int mb_y) {
  const int width = space_.mb_width;
  context_.mb_x = mb_x;
  context_.mb_y = mb_y;
  context_.index = mb_y * width + mb_x;
  const auto neighbour = [&](bool exists, int distance) {
    return exists ? macroblocks_ + context_.index - distance : &kUnavailableMacroblock;
  };
  const bool has_top = context_.index - width >= slice_.first_mb;
  context_.around = {neighbour(mb_x > 0, 1), neighbour(has_top, width),
                     neighbour(has_top && mb_x > 0, width + 1),
                     neighbour(has_top && mb_x + 1 < width, width - 1)};
  context_.other_eye = references_.match_in_other_view(mb_x, mb_y, width, space_.mb_height);
  source_.load_macroblock(context_.source, mb_x, mb_y);
  source_.prefetch_ahead(mb_x, mb_y);
  picture_.prefetch_ahead(mb_x, mb_y);
  // The CPU's own prefetcher follows fewer streams than a macroblock reads.
  const int soon = std::min(context_.index + kPrefetchDistance, space_.macroblocks() - 1);
  prefetch_object(macroblocks_ + soon);
  if (references_.sizes[1] > 0) prefetch_object(references_.lists[1][0].macroblocks + soon);
  if (context_.other_eye->available() && mb_x + 1 < width) prefetch_object(context_.other_eye + 1);
  if (masking_ != nullptr) masking_->prefetch_weights(soon);
}

// λ follows the fractional QP, so the rate has no steps where the quantiser does.
void MacroblockCoder::set_qp(float qp, bool flexible) {
  const bool keeps = flexible && in_slice_ &&
                     std::abs(qp - static_cast<float>(context_.slice.last_qp)) < effort_.qp_hysteresis;
  context_.qp = keeps ? context_.slice.last_qp : std::min(round_to_int(qp), kMaxQp);
  context_.lambda = effort_.lambda_scale * portable_exp2((qp - 12) / 3);
  context_.bits_per_cost = 1 / (context_.lambda * space_.tuning.error_scale);
  context_.search_lambda16 =
      std::max(1, static_cast<int>(16 * effort_.search_lambda_scale * std::sqrt(context_.lambda)));
}

void MacroblockCoder::start_slice() {
  in_slice_ = true;
  slice_.qp = context_.slice.last_qp = context_.qp;
  context_.slice.last_qp_changed = false;
  writer_.start(initial_states(context_.slice.type == SliceType::kI, context_.qp));
  unlearnt_bits_ = kBitsBetweenLearning;
}

SliceData MacroblockCoder::finish_slice() {
  writer_.terminate(true);
  in_slice_ = false;
  return {slice_.first_mb, slice_.qp, writer_.bins(), writer_.bytes()};
}

bool MacroblockCoder::too_long(const Candidate& candidate) {
  if (candidate.mb.coded == 0 || count_levels(candidate) < kLevelsNearLimit) return false;
  trial_writer_.start(writer_.states());
  const MacroblockCost cost = write(trial_writer_, candidate);
  return cost.header_bits + cost.texture_bits > kPcmBits;
}

void MacroblockCoder::replace_with_pcm(Candidate& candidate) const {
  candidate.mb = {};
  candidate.mb.type = MbType::kPcm;
  candidate.mb.cbp = 47;  // what its neighbours' contexts take it for
  candidate.mb.coded = ~0U;
  std::memcpy(candidate.prediction, context_.source, kMacroblockPixels);
}

MacroblockCost MacroblockCoder::write(CabacWriter& writer, const Candidate& candidate) const {
  writer.reserve_macroblock();
  const int64_t start = writer.bits();
  MacroblockSyntax syntax(writer, context_.slice, context_.around, candidate.mb);
  syntax.prediction();
  syntax.residual_header();
  const int64_t header_end = writer.bits();
  if (candidate.mb.type == MbType::kPcm) {
    Pixel samples[kMacroblockPixels];
    std::memcpy(samples, context_.source, kChromaOffset);
    for (Stride plane = 0; plane < 2; ++plane) {
      copy_block<8>(samples + kChromaOffset + 64 * plane, 8, context_.source + kChromaOffset + 8 * plane,
                    kBlockStride, 8);
    }
    writer.raw_bytes(samples, sizeof samples);
  } else if (candidate.mb.has_qp_delta()) {
    write_residual(writer, candidate.mb, candidate.residual, context_.around);
  }
  return {static_cast<int>(header_end - start), static_cast<int>(writer.bits() - header_end)};
}

}  // namespace mvrc
