#include "lookahead/motion_field.hpp"

#include "lookahead/weight_fit.hpp"
#include "search/subsample_search.hpp"

namespace mvrc {
namespace {

constexpr int kLambda16 = 40;    // keeps the field smooth where the picture says little
constexpr int kParentReach = 8;  // in eighths of a pixel
constexpr int kNeighbourReach = 3;

// Searches the blocks of one level.
class LevelSearch {
 public:
  LevelSearch(const Kernels& table, const Level& picture, const Level& reference, Weight weight,
              int good_enough, float settled_margin)
      : table_(table),
        picture_(picture),
        reference_(reference.plane),
        undo_(weight.inverse()),
        good_enough_(good_enough),
        settled_margin_(settled_margin),
        matches_(static_cast<size_t>(picture.columns) * picture.rows) {}

  std::vector<Match> exhaustive(Offset reach) && {
    for_each_block([&](Match& match) {
      const Offset least = window_.clamp({-reach.x, -reach.y});
      const Offset most = window_.clamp(reach);
      int best = INT_MAX;
      for (int y = least.y; y <= most.y; ++y) {
        for (int first = least.x; first <= most.x; first += 8) {
          uint16_t sads[8];
          table_.sad_run(block_, origin() + y * reference_.stride() + first, reference_.stride(), sads);
          for (int x = first; x < first + 8 && x <= most.x; ++x) {
            if (sads[x - first] >= best) continue;
            const int cost = sads[x - first] + 2 * (std::abs(x) + std::abs(y));
            if (cost < best) match.mv = {8 * x, 8 * y};
            best = std::min(best, cost);
          }
        }
      }
    });
    return std::move(matches_);
  }

  // `parents` are the matches of the level above.
  std::vector<Match> refine(const Level& above, const std::vector<Match>& parents) && {
    for_each_block([&](Match& match) {
      const auto parent = [&](int right, int down) {
        const int row = std::clamp(row_ / 2 + down, 0, above.rows - 1);
        const Mv mv = parents[row * above.columns + std::clamp(column_ / 2 + right, 0, above.columns - 1)].mv;
        return mv + mv;
      };
      const Mv left = column_ > 0 ? (&match)[-1].mv : parent(0, 0);
      const VectorPrice price(left, kLambda16);
      match =
          window_.contains({left.x >> 3, left.y >> 3}) ? measure(left, price) : Match{left, UINT16_MAX, 0};
      if (match.cost <= good_enough_ || is_settled(match, parent(0, 0))) return;
      const Mv top = row_ > 0 ? (&match)[-picture_.columns].mv : left;
      const Mv found = search_from(
          {left, top, parent(0, 0), parent(column_ % 2 * 2 - 1, 0), parent(0, row_ % 2 * 2 - 1), Mv{}},
          price);
      if (found == left && match.cost != UINT16_MAX) return;
      if (const Match other = measure(found, price); other.cost < match.cost) match = other;
    });
    return std::move(matches_);
  }

 private:
  template <class Search>
  void for_each_block(Search search) {
    Match* match = matches_.data();
    for (row_ = 0; row_ < picture_.rows; ++row_) {
      for (column_ = 0; column_ < picture_.columns; ++column_) {
        const int x = 8 * column_;
        const int y = 8 * row_;
        copy_block<8>(block_, kBlockStride, picture_.plane.at(x, y), picture_.plane.stride(), 8);
        if (!undo_.neutral()) undo_.apply(table_, k8x8, block_, block_);
        constexpr int kFarthest = 1000;  // so that a vector fits 16 bits at the level below
        window_ = {
            {std::max(-8 - x, -kFarthest), std::max(-8 - y, -kFarthest)},
            {std::min(reference_.width() - x, kFarthest), std::min(reference_.height() - y, kFarthest)}};
        search(*match++);
      }
    }
  }

  // Grain makes every match poor. A vector stands if the level above and the block above agree with it, and
  // it matches about as well as theirs do.
  [[nodiscard]] bool is_settled(const Match& match, Mv parent) const {
    if (row_ == 0 || column_ == 0) return false;
    const Match& top = (&match)[-picture_.columns];
    const auto near = [&](Mv other, int reach) {
      return std::abs(other.x - match.mv.x) <= reach && std::abs(other.y - match.mv.y) <= reach;
    };
    return near(parent, kParentReach) && near(top.mv, kNeighbourReach) &&
           static_cast<float>(match.cost) <=
               settled_margin_ * static_cast<float>(top.cost + (&match)[-1].cost) / 2;
  }

  [[nodiscard]] const Pixel* origin() const { return reference_.at(8 * column_, 8 * row_); }

  [[nodiscard]] Match measure(Mv mv, const VectorPrice& price) const {
    alignas(32) Pixel prediction[8 * kBlockStride];
    predict_block(table_, reference_, column_, row_, mv, prediction);
    const int cost = table_.satd[k8x8](block_, prediction, prediction, kBlockStride) + price(mv);
    return {mv, static_cast<uint16_t>(cost), static_cast<uint16_t>(price(mv))};
  }

  [[nodiscard]] Mv search_from(const std::array<Mv, 6>& starts, const VectorPrice& price) const {
    const auto whole_price = [&price](Offset at) { return price(Mv{8 * at.x, 8 * at.y}); };
    PatternSearch search(table_, k8x8, block_, origin(), reference_.stride(), window_, whole_price);
    for (const Mv start : starts) search.start_at({(start.x + 4) >> 3, (start.y + 4) >> 3});
    search.diamond(8);

    // SAD is V-shaped around its minimum, so three values place that between the pixels.
    const Offset best = search.best();
    const int* sads = search.last_sads();
    const int middle = search.cost() - whole_price(best);
    const auto eighths = [middle](int before, int after) {
      const int slope = std::max(std::max(before, after) - middle, 1);
      return std::clamp(round_to_int(4.5F * static_cast<float>(before - after) / static_cast<float>(slope)),
                        -4, 4);
    };
    return {8 * best.x + eighths(sads[0], sads[1]), 8 * best.y + eighths(sads[2], sads[3])};
  }

  const Kernels& table_;
  const Level& picture_;
  const Plane& reference_;
  Weight undo_;
  int good_enough_;
  float settled_margin_;
  std::vector<Match> matches_;
  int column_ = 0;
  int row_ = 0;
  Window window_;
  alignas(32) Pixel block_[8 * kBlockStride] = {};
};

}  // namespace

MotionField::MotionField(const std::shared_ptr<Source>& picture, const std::shared_ptr<Source>& reference,
                         Offset reach)
    : Task(Kind::kAnalysis, 1),
      picture_(picture.get()),
      reference_(reference.get()),
      reach_(reach),
      level_(1) {
  depend_on(picture);
  depend_on(reference);
}

MotionField::MotionField(const std::shared_ptr<Source>& picture, const std::shared_ptr<Source>& reference,
                         const std::shared_ptr<MotionField>& coarse)
    : MotionField(picture, reference, coarse->reach_) {
  depend_on(coarse);
  coarse_ = coarse.get();
  level_ = 0;
}

void MotionField::run_step(int /*step*/) {
  if (level_ == 1) return search_coarse();
  weight_ = coarse_->weight_;
  matches_ = LevelSearch(*picture_->space().table, picture_->levels()[0], reference_->levels()[0], weight_,
                         picture_->space().tuning.good_match, picture_->space().tuning.settled_match)
                 .refine(picture_->levels()[1], coarse_->matches_);
}

void MotionField::search_coarse() {
  const Kernels& table = *picture_->space().table;
  const Tuning& tuning = picture_->space().tuning;
  const std::vector<Level>& levels = picture_->levels();
  const auto search = [&](size_t level) {
    return LevelSearch(table, levels[level], reference_->levels()[level], weight_, tuning.good_match / 2, 0);
  };
  if (tuning.weighted != 0) weight_ = guess_weight(*picture_, *reference_);
  matches_ = search(levels.size() - 1).exhaustive(reach_);
  for (size_t level = levels.size() - 2; level >= 2; --level)
    matches_ = search(level).refine(levels[level + 1], matches_);
  const std::vector<Match> parents = std::move(matches_);
  matches_ = search(1).refine(levels[2], parents);
  if (tuning.weighted == 0) return;
  const Weight fitted = fit_weight(table, levels[1], reference_->levels()[1], matches_);
  if (fitted == weight_) return;
  weight_ = fitted;
  matches_ = search(1).refine(levels[2], parents);
}

}  // namespace mvrc
