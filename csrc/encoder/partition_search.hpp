// Finds the motion of a macroblock's partitions. Costs here are SATD + λ·bits.
#pragma once

#include "encoder/macroblock_context.hpp"
#include "encoder/motion_prediction.hpp"
#include "search/subsample_search.hpp"

namespace mvrc {

constexpr int kNoCost = 1 << 27;

struct Option {
  Motion motion;
  int cost = kNoCost;
};

// The best motion from list 0, from list 1 and from both.
struct Options {
  Option by_lists[3];
  [[nodiscard]] const Option& best() const { return *std::ranges::min_element(by_lists, {}, &Option::cost); }
};

class PartitionSearch {
 public:
  PartitionSearch(const Kernels& table, const Effort& effort, const MacroblockContext& context,
                  const References& references, const MotionPrediction& prediction, int mb_width,
                  int mb_height)
      : table_(table),
        effort_(effort),
        context_(context),
        references_(references),
        prediction_(prediction),
        mb_width_(mb_width),
        mb_height_(mb_height) {}

  // Each of these starts from what the one before found.
  Options search_whole();
  Options search_quadrant(int quadrant);
  Options search_half(BlockSize size, int quadrant);

  [[nodiscard]] bool in_range(Mv mv) const {
    return references_.range.contains({(mv.x + 3) >> 2, (mv.y + 3) >> 2}) &&
           references_.range.contains({mv.x >> 2, mv.y >> 2});
  }

 private:
  struct Part {
    BlockSize size;
    int quadrant;
    int x;
    int y;
  };
  // One vector to one reference.
  struct Vector {
    Mv mv;
    int list = 0;
    int ref = 0;
    int cost = kNoCost;
    VectorPrice price;
    int ref_price = 0;
    Mv start;  // the candidate that the whole-sample search set out from
  };
  using Starts = std::initializer_list<Mv>;

  [[nodiscard]] Part part_at(BlockSize size, int quadrant) const {
    return {size, quadrant, 16 * context_.mb_x + quadrant % 2 * 8, 16 * context_.mb_y + quadrant / 2 * 8};
  }
  [[nodiscard]] const Reference& reference_of(const Vector& vector) const {
    return references_.lists[vector.list][vector.ref];
  }
  [[nodiscard]] const Pixel* source_for(const Part& part, const Vector& vector) const;
  [[nodiscard]] Window window_of(const Part& part) const;
  [[nodiscard]] Mv hint(const Reference& reference, int right, int down) const;
  [[nodiscard]] int promising_references(int list) const;
  [[nodiscard]] Vector new_vector(const Part& part, int list, int ref) const;
  [[nodiscard]] auto subsample_search(const Part& part, const Vector& vector, const Pixel* source,
                                      const VectorPrice& price) const;

  void settle(const Part& part, Vector& vector, Mv mv, int cost) const;
  void search_whole_samples(const Part& part, Vector& vector, Starts starts, int star_radius) const;
  void search_subsamples(const Part& part, Vector& vector) const;
  void search_near(const Part& part, Vector& vector, Starts starts) const;
  void predict(const Part& part, const Vector& vector, Pixel* block) const;
  [[nodiscard]] Options combine(const Part& part, const Vector* best, const Vector* runner_up) const;
  [[nodiscard]] Option pair_up(const Part& part, Vector first, Vector second, int rival) const;
  [[nodiscard]] int type_price(const Part& part, int lists) const;

  const Kernels& table_;
  const Effort& effort_;
  const MacroblockContext& context_;
  const References& references_;
  const MotionPrediction& prediction_;
  int mb_width_;
  int mb_height_;
  alignas(32) Pixel
      unweighted_[2][kMaxListSize][kChromaOffset] = {};  // the source, as each weighted reference has it
  Vector whole_[2][kMaxListSize];
  int whole_cost_[2] = {};
  Vector quadrants_[4][2];
};

}  // namespace mvrc
