#include "encoder/partition_search.hpp"

#include <utility>

namespace mvrc {
namespace {

bool within(int cost, float margin, int best) {
  return static_cast<float>(cost) <= margin * static_cast<float>(best);
}

}  // namespace

const Pixel* PartitionSearch::source_for(const Part& part, const Vector& vector) const {
  const Pixel* source =
      reference_of(vector).weight.neutral() ? context_.source : unweighted_[vector.list][vector.ref];
  return source + quadrant_offset(part.quadrant);
}

Window PartitionSearch::window_of(const Part& part) const {
  const Window inside = references_.lists[0][0].planes->window(part.x, part.y);
  return {references_.range.clamp(inside.least), references_.range.clamp(inside.most)};
}

Mv PartitionSearch::hint(const Reference& reference, int right, int down) const {
  if (reference.hints == nullptr) return {};
  const Mv mv = reference
                    .hints[std::clamp(context_.mb_y + down, 0, mb_height_ - 1) * mb_width_ +
                           std::clamp(context_.mb_x + right, 0, mb_width_ - 1)]
                    .mv;
  const auto scaled = [&](int value) {
    return std::clamp(static_cast<int>(static_cast<float>(value) * reference.hint_scale), -8192, 8191);
  };
  return reference.hint_scale == 1 ? mv : Mv{scaled(mv.x), scaled(mv.y)};
}

// A bit for each reference that neither the lookahead nor the neighbours speak against.
int PartitionSearch::promising_references(int list) const {
  const int size = references_.sizes[list];
  if (size <= 1 || effort_.exhaustive != 0) return (1 << size) - 1;
  const auto lookahead_cost = [&](int ref) {
    const Reference& reference = references_.lists[list][ref];
    return reference.hints != nullptr ? reference.hints[context_.index].cost + context_.satd_of_bits(1) : 0;
  };
  int least = kNoCost;
  for (int ref = 0; ref < size; ++ref) least = std::min(least, lookahead_cost(ref));
  int chosen = 0;
  for (int ref = 0; ref < size; ++ref)
    chosen |= within(lookahead_cost(ref), effort_.lookahead_margin, least) ? 1 << ref : 0;
  for (const Motion* neighbour : prediction_.neighbours(k16x16, 0)) {
    if (neighbour->ref[list] >= 0) chosen |= 1 << neighbour->ref[list];
  }
  return chosen;
}

PartitionSearch::Vector PartitionSearch::new_vector(const Part& part, int list, int ref) const {
  const Mv predicted = prediction_.predict(part.size, part.quadrant, list, ref);
  const float ref_bits = references_.sizes[list] > 1 ? 0.5F + 1.5F * static_cast<float>(ref) : 0;
  return {
      predicted, list, ref, kNoCost, {predicted, context_.search_lambda16}, context_.satd_of_bits(ref_bits),
      predicted};
}

auto PartitionSearch::subsample_search(const Part& part, const Vector& vector, const Pixel* source,
                                       const VectorPrice& price) const {
  const ReferencePlanes* planes = reference_of(vector).planes;
  return SubsampleSearch(
      window_of(part), price,
      [planes, source,
       measure = (effort_.subsample_satd != 0 ? table_.satd : table_.sad_of_average)[part.size],
       x = 4 * part.x, y = 4 * part.y](Mv mv) {
        const SamplePair samples = planes->luma(x + mv.x, y + mv.y);
        return measure(source, samples.a, samples.b, planes->stride());
      });
}

// Costs are compared by SATD, whatever the search went by.
void PartitionSearch::settle(const Part& part, Vector& vector, Mv mv, int cost) const {
  if (effort_.subsample_satd == 0) {
    const ReferencePlanes& planes = *reference_of(vector).planes;
    const SamplePair samples = planes.luma(4 * part.x + mv.x, 4 * part.y + mv.y);
    cost = vector.price(mv) +
           table_.satd[part.size](source_for(part, vector), samples.a, samples.b, planes.stride());
  }
  vector.mv = mv;
  vector.cost = cost + vector.ref_price;
}

void PartitionSearch::search_whole_samples(const Part& part, Vector& vector, Starts starts,
                                           int star_radius) const {
  const Plane& luma = reference_of(vector).planes->picture().luma;
  PatternSearch search(table_, part.size, source_for(part, vector), luma.at(part.x, part.y), luma.stride(),
                       window_of(part), vector.price);
  search.start_at(nearest_whole(vector.start));
  for (const Mv start : starts) {
    if (search.start_at(nearest_whole(start))) vector.start = start;
  }
  search.diamond(16);
  if (star_radius > 0 && search.cost() > context_.satd_of_bits(40)) {
    const Offset before = search.best();
    search.corners();
    search.star(star_radius);
    if (search.best() != before) search.diamond(16);
  }
  vector.mv = {4 * search.best().x, 4 * search.best().y};
  vector.cost = search.cost() + vector.ref_price;
}

// Neighbours' vectors are already exact to a quarter sample, so where one of them holds, half samples are
// skipped.
void PartitionSearch::search_subsamples(const Part& part, Vector& vector) const {
  auto search = subsample_search(part, vector, source_for(part, vector), vector.price);
  const Mv predicted = vector.price.predicted();
  search.offer(vector.mv);
  if (vector.start != vector.mv) search.offer(vector.start);
  if (predicted != vector.mv && predicted != vector.start) search.offer(predicted);
  if (effort_.exhaustive != 0 || (search.best() != vector.start && search.best() != predicted))
    search.step(2, true);
  search.descend(effort_.quarter_steps);
  settle(part, vector, search.best(), search.cost());
}

void PartitionSearch::search_near(const Part& part, Vector& vector, Starts starts) const {
  if (effort_.exhaustive != 0) {
    search_whole_samples(part, vector, starts, effort_.star_radius);
    return search_subsamples(part, vector);
  }
  auto search = subsample_search(part, vector, source_for(part, vector), vector.price);
  for (const Mv* start = starts.begin(); start != starts.end(); ++start) {
    if (std::find(starts.begin(), start, *start) == start) search.offer(*start);
  }
  if (search.cost() >= kNoCost) return;
  search.descend(effort_.quarter_steps);
  settle(part, vector, search.best(), search.cost());
}

void PartitionSearch::predict(const Part& part, const Vector& vector, Pixel* block) const {
  const Reference& reference = reference_of(vector);
  reference.planes->predict_luma(table_, part.size, block,
                                 {4 * part.x + vector.mv.x, 4 * part.y + vector.mv.y});
  if (!reference.weight.neutral()) reference.weight.apply(table_, part.size, block, block);
}

int PartitionSearch::type_price(const Part& part, int lists) const {
  constexpr float kBitsInP[kBlockSizes] = {1, 1.5F, 1.5F, 1};
  constexpr float kBitsInB[kBlockSizes] = {3, 3, 3, 3.5F};
  if (context_.slice.type == SliceType::kP) return context_.satd_of_bits(kBitsInP[part.size]);
  return context_.satd_of_bits(kBitsInB[part.size] + (lists == 3 ? 1.0F : 0));
}

// Bi-prediction. Each vector in turn is refined towards what the other leaves: 2·source − its prediction.
Option PartitionSearch::pair_up(const Part& part, Vector first, Vector second, int rival) const {
  Vector* pair[2] = {&first, &second};
  alignas(32) Pixel blocks[2][kChromaOffset];
  const Pixel* source = context_.source + quadrant_offset(part.quadrant);
  const int fixed_price = first.ref_price + second.ref_price + type_price(part, 3);
  predict(part, first, blocks[0]);
  predict(part, second, blocks[1]);
  int error = table_.satd[part.size](source, blocks[0], blocks[1], kBlockStride);
  const auto cost = [&] { return error + first.price(first.mv) + second.price(second.mv) + fixed_price; };

  const int turns = part.size == k16x16 ? 2 * effort_.joint_rounds : 2 * (effort_.joint_rounds - 1);
  for (int turn = 0; turn < turns && within(cost(), effort_.joint_margin, rival); ++turn) {
    Vector& vector = *pair[turn % 2];
    alignas(32) Pixel target[kChromaOffset];
    table_.weigh[part.size](target, source, blocks[1 - turn % 2], 4 << kWeightShift, -(2 << kWeightShift), 0);
    if (const Weight weight = reference_of(vector).weight; !weight.neutral())
      weight.inverse().apply(table_, part.size, target, target);
    const VectorPrice doubled(vector.price.predicted(), 2 * context_.search_lambda16);
    auto search = subsample_search(part, vector, target, doubled);
    search.offer(vector.mv);
    if (doubled.predicted() != vector.mv) search.offer(doubled.predicted());
    search.descend(effort_.quarter_steps);
    if (search.best() == vector.mv) {
      if (turn > 0) break;
      continue;
    }
    vector.mv = search.best();
    predict(part, vector, blocks[turn % 2]);
    error = table_.satd[part.size](source, blocks[0], blocks[1], kBlockStride);
  }
  return {{{first.mv, second.mv}, {static_cast<int8_t>(first.ref), static_cast<int8_t>(second.ref)}}, cost()};
}

// `best` has a vector for each list; `runner_up`, if any, is another of list 0 to pair with.
Options PartitionSearch::combine(const Part& part, const Vector* best, const Vector* runner_up) const {
  Options options;
  for (int list = 0; list < 2; ++list) {
    if (best[list].cost >= kNoCost) continue;
    Option& option = options.by_lists[list];
    option.motion.mv[list] = best[list].mv;
    option.motion.ref[list] = static_cast<int8_t>(best[list].ref);
    option.cost = best[list].cost + type_price(part, 1);
  }
  if (best[0].cost >= kNoCost || best[1].cost >= kNoCost) return options;
  options.by_lists[2] = pair_up(part, best[0], best[1], options.best().cost);
  if (runner_up != nullptr) {
    const Option other = pair_up(part, *runner_up, best[1], options.best().cost);
    if (other.cost < options.by_lists[2].cost) options.by_lists[2] = other;
  }
  return options;
}

Options PartitionSearch::search_whole() {
  const Part part = part_at(k16x16, 0);
  const auto [a, b, c] = prediction_.neighbours(k16x16, 0);
  Vector best[2];
  Vector runner_up;
  for (int list = 0; list < 2; ++list) {
    for (int ref = 0; ref < references_.sizes[list]; ++ref) whole_[list][ref].cost = kNoCost;
    const int tried = promising_references(list);
    int least = kNoCost;
    int unrefined = 0;
    for_each_bit(tried, [&, &a = a, &b = b, &c = c](int ref) {
      const Reference& reference = references_.lists[list][ref];
      if (!reference.weight.neutral())
        reference.weight.inverse().apply(table_, k16x16, unweighted_[list][ref], context_.source);
      Vector& vector = whole_[list][ref] = new_vector(part, list, ref);
      const auto from = [&](const Motion* side) {
        return side->ref[list] == ref ? side->mv[list] : vector.mv;
      };
      // The other eye has found this block's motion already.
      const Mv seen = reference.inter_view ? vector.mv : from(&context_.other_eye->motion[0]);
      if (effort_.whole_sample_search == 0) {
        search_near(part, vector, {vector.mv, hint(reference, 0, 0), seen});
        if (vector.cost < kNoCost) return;
      }
      search_whole_samples(part, vector,
                           {hint(reference, 0, 0), from(a), from(b), from(c), hint(reference, 1, 0),
                            hint(reference, 0, 1), seen, Mv{}},
                           effort_.star_radius);
      least = std::min(least, vector.cost);
      unrefined |= 1 << ref;
    });
    for_each_bit(tried, [&](int ref) {
      Vector& vector = whole_[list][ref];
      if ((unrefined >> ref & 1) != 0) {
        if (!within(vector.cost, effort_.reference_margin, least)) {
          vector.cost = kNoCost;
          return;
        }
        search_subsamples(part, vector);
      }
      const Vector loser = vector.cost < best[list].cost ? std::exchange(best[list], vector) : vector;
      if (list == 0 && loser.cost < runner_up.cost) runner_up = loser;
    });
    whole_cost_[list] = best[list].cost;
  }
  return combine(part, best, runner_up.cost < kNoCost ? &runner_up : nullptr);
}

Options PartitionSearch::search_quadrant(int quadrant) {
  const Part part = part_at(k8x8, quadrant);
  const auto neighbours = prediction_.neighbours(k8x8, quadrant);
  Vector* best = quadrants_[quadrant];
  for (int list = 0; list < 2; ++list) {
    best[list].cost = kNoCost;
    for (int ref = 0; ref < references_.sizes[list]; ++ref) {
      const Vector& whole = whole_[list][ref];
      if (whole.cost >= kNoCost || !within(whole.cost, effort_.split_reference_margin, whole_cost_[list]))
        continue;
      const Reference& reference = references_.lists[list][ref];
      Vector vector = new_vector(part, list, ref);
      const auto from = [&](const Motion* side) {
        return side->ref[list] == ref ? side->mv[list] : whole.mv;
      };
      vector.start = whole.mv;
      if (effort_.whole_sample_search < 2) {
        search_near(part, vector,
                    {whole.mv, vector.mv, from(neighbours[0]), from(neighbours[1]),
                     hint(reference, quadrant % 2 * 2 - 1, 0), hint(reference, 0, quadrant / 2 * 2 - 1)});
      } else {
        search_whole_samples(
            part, vector,
            {vector.mv, from(neighbours[0]), from(neighbours[1]), hint(reference, quadrant % 2 * 2 - 1, 0),
             hint(reference, 0, quadrant / 2 * 2 - 1)},
            effort_.exhaustive != 0 ? effort_.star_radius : 0);
        search_subsamples(part, vector);
      }
      if (vector.cost < best[list].cost) best[list] = vector;
    }
  }
  return combine(part, best, nullptr);
}

Options PartitionSearch::search_half(BlockSize size, int quadrant) {
  const Part part = part_at(size, quadrant);
  Vector best[2];
  for (int list = 0; list < 2; ++list) {
    const Vector& first = quadrants_[quadrant][list];
    const Vector& second = quadrants_[quadrant + (size == k16x8 ? 1 : 2)][list];
    if (first.cost >= kNoCost || second.cost >= kNoCost) continue;
    for_each_bit(1 << first.ref | 1 << second.ref, [&](int ref) {
      Vector vector = new_vector(part, list, ref);
      const Mv whole = whole_[list][ref].mv;
      search_near(part, vector,
                  {first.ref == ref ? first.mv : whole, second.ref == ref ? second.mv : whole, vector.mv});
      if (vector.cost < best[list].cost) best[list] = vector;
    });
  }
  return combine(part, best, nullptr);
}

}  // namespace mvrc
