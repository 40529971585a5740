#include "lookahead/temporal_filter.hpp"

#include <cmath>

#include "search/subsample_search.hpp"

namespace mvrc {
namespace {

constexpr int kFullWeight = 32;
constexpr int kLargestDifference = 48;    // 16 neighbours at full weight then fit 16 bits
constexpr float kSatdPerDeviation = 102;  // of an 8×8 block of Gaussian noise
constexpr int kLambda16 = 64;

// The pixel JND at a macroblock's level: 3 on flat mid-grey, rising with contrast masking's exponent 0.36.
int just_noticeable(const Texture& texture, float flat_variance) {
  return round_to_int(3 * portable_exp2(0.18F * portable_log2(texture.variance / flat_variance)));
}

// Predicts a macroblock from near one of two vectors, and returns the vector found.
Mv match_macroblock(const Kernels& table, const ReferencePlanes& planes, const Pixel* source, int x, int y,
                    Mv hint, Mv left, Pixel* match) {
  SubsampleSearch search(planes.window(x, y), VectorPrice(hint, kLambda16), [&](Mv mv) {
    const SamplePair samples = planes.luma(4 * x + mv.x, 4 * y + mv.y);
    return table.satd[k16x16](source, samples.a, samples.b, planes.stride());
  });
  search.offer(hint);
  if (left != hint) search.offer(left);
  search.descend(2);
  const Offset at = planes.clamp(4 * x + search.best().x, 4 * y + search.best().y);
  planes.predict_luma(table, k16x16, match, at);
  planes.predict_chroma(table, k16x16, match + kChromaOffset, at);
  return search.best();
}

}  // namespace

TemporalFilter::TemporalFilter(const std::shared_ptr<Source>& picture,
                               const std::vector<Neighbour>& neighbours, float tolerance)
    : InputTask(picture->space(), static_cast<int>(neighbours.size()) + 1),
      picture_(picture.get()),
      tolerance_(tolerance) {
  depend_on(picture);
  for (const Neighbour& neighbour : neighbours) {
    depend_on(neighbour.source);
    depend_on(neighbour.field);
    neighbours_.emplace_back(neighbour.source.get(), neighbour.field.get());
  }
}

void TemporalFilter::run_step(int step) {
  if (step == 0) {
    const size_t bytes = sizeof(Totals) * space_.macroblocks();
    memory_ = space_.pool->take(bytes);
    std::memset(memory_.get(), 0, bytes);
    totals_ = reinterpret_cast<Totals*>(memory_.get());
  }
  if (step + 1 < steps()) return gather(*neighbours_[step].first, *neighbours_[step].second);
  blend();
  memory_.reset();
}

void TemporalFilter::gather(const Source& neighbour, const MotionField& field) {
  const Kernels& table = *space_.table;
  const Planes copy(*space_.pool, space_.mb_width, space_.mb_height);
  copy.luma.fill(neighbour.planes().luma.view());
  copy.cb.fill(neighbour.planes().cb.view());
  copy.cr.fill(neighbour.planes().cr.view());
  ReferencePlanes planes(*space_.pool, copy, true);
  const Weight undo = field.weight().inverse();
  const auto hopeless = static_cast<int>(4 * kSatdPerDeviation * tolerance_);
  planes.advance(table, copy.luma.height());
  Mv left;
  for (int index = 0; index < space_.macroblocks(); ++index) {
    const int column = index % space_.mb_width;
    const int row = index / space_.mb_width;
    const Match hint = field.matches()[index];
    if (hint.cost > hopeless) continue;
    alignas(32) Pixel source[kMacroblockPixels];
    alignas(32) Pixel weighted[kChromaOffset];
    alignas(32) Pixel match[kMacroblockPixels];
    picture_->planes().load_macroblock(source, column, row);
    if (!undo.neutral()) undo.apply(table, k16x16, weighted, source);
    const Pixel* wanted = undo.neutral() ? source : weighted;
    planes.prefetch_share(16 * column, 16 * (row + 1) + (hint.mv.y >> 2));
    left = match_macroblock(table, planes, wanted, 16 * column, 16 * row, hint.mv, left, match);
    if (!undo.neutral()) field.weight().apply(table, k16x16, match, match);
    add_match(totals_[index], source, match);
  }
}

void TemporalFilter::add_match(Totals& totals, const Pixel* source, const Pixel* match) const {
  const Kernels& table = *space_.table;
  int costs[4];
  int weights[4];
  table.satd_quadrants(source, match, match, kBlockStride, costs);
  for (int q = 0; q < 4; ++q) {
    const float mismatch = static_cast<float>(costs[q]) / (kSatdPerDeviation * tolerance_);
    weights[q] = round_to_int(kFullWeight * portable_exp2(-std::min(mismatch * mismatch, 16.0F)));
    totals.weights[q] += weights[q];
  }
  const int chroma_weight = (weights[0] + weights[1] + weights[2] + weights[3]) / 4;
  const int row_weights[3][2] = {
      {weights[0], weights[1]}, {weights[2], weights[3]}, {chroma_weight, chroma_weight}};
  for (Stride part = 0; part < 3; ++part) {
    const Stride at = part * 8 * kBlockStride;
    table.accumulate(totals.differences + at, match + at, source + at, 8, row_weights[part],
                     kLargestDifference);
  }
}

void TemporalFilter::blend() {
  planes_ = Planes(*space_.pool, space_.mb_width, space_.mb_height);
  const float own_weight = kFullWeight / space_.tuning.filter_strength;
  for (int index = 0; index < space_.macroblocks(); ++index) {
    const Totals& totals = totals_[index];
    const int* weights = totals.weights;
    const int chroma_weight = (weights[0] + weights[1] + weights[2] + weights[3]) / 4;
    const int limit = just_noticeable(picture_->texture().macroblocks[index], space_.tuning.flat_variance);
    alignas(32) Pixel pixels[kMacroblockPixels];
    picture_->planes().load_macroblock(pixels, index % space_.mb_width, index / space_.mb_width);
    for (Stride part = 0; part < 3; ++part) {
      int reciprocals[2];
      for (int side = 0; side < 2; ++side) {
        const int weight = part < 2 ? weights[2 * part + side] : chroma_weight;
        reciprocals[side] = static_cast<int>(32767 / (own_weight + static_cast<float>(weight)));
      }
      const Stride at = part * 8 * kBlockStride;
      space_.table->blend(pixels + at, totals.differences + at, 8, reciprocals, limit);
    }
    planes_.store_macroblock(pixels, index % space_.mb_width, index / space_.mb_width);
  }
}

}  // namespace mvrc
