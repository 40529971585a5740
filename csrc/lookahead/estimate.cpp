#include "lookahead/estimate.hpp"

#include <stdexcept>

namespace mvrc {
namespace {

constexpr int kIntraPrice = 24;  // its modes cost about as much as a few vectors

constexpr int kLeastVectorPrice = 3;

}  // namespace

Estimate::Estimate(const std::shared_ptr<Source>& picture, std::vector<Link> links, int level)
    : Task(Kind::kAnalysis, 1), picture_(picture.get()), level_(level) {
  depend_on(picture);
  for (Link& link : links) {
    if (link.field->level() != level) throw std::invalid_argument("the motion fields are of another level");
    references_.push_back(link.reference.get());
    lists_.push_back(link.list);
    depend_on(std::move(link.reference));
    depend_on(link.field);
    fields_.push_back(std::move(link.field));
  }
}

void Estimate::run_step(int /*step*/) {
  const Level& level = picture_->levels()[level_];
  choices_.reserve(level.intra_costs.size());
  for (int row = 0; row < level.rows; ++row) {
    for (int column = 0; column < level.columns; ++column) {
      const size_t index = choices_.size();
      const int intra = level.intra_costs[index] + kIntraPrice;
      Choice choice{0, static_cast<uint16_t>(intra), {-1, -1}};
      int costs[2] = {INT_MAX, INT_MAX};
      for (size_t link = 0; link < fields_.size(); ++link) {
        const int cost = fields_[link]->matches()[index].cost;
        if (cost >= costs[lists_[link]]) continue;
        costs[lists_[link]] = cost;
        choice.links[lists_[link]] = static_cast<int8_t>(link);
      }
      const int both =
          choice.links[0] >= 0 && choice.links[1] >= 0 ? bipredicted_cost(column, row, choice) : INT_MAX;
      const int best = std::min({intra, costs[0], costs[1], both});
      if (best != both && best != costs[0]) choice.links[0] = -1;
      if (best != both && (best != costs[1] || best == costs[0])) choice.links[1] = -1;
      choice.cost =
          static_cast<uint16_t>(std::max(0, best - (best == intra ? kIntraPrice : kLeastVectorPrice)));
      choices_.push_back(choice);
      cost_ += best;
      intra_cost_ += intra;
    }
  }
}

int Estimate::bipredicted_cost(int column, int row, const Choice& choice) const {
  const Kernels& table = *picture_->space().table;
  const Level& level = picture_->levels()[level_];
  alignas(32) Pixel blocks[3][8 * kBlockStride];
  copy_block<8>(blocks[2], kBlockStride, level.plane.at(8 * column, 8 * row), level.plane.stride(), 8);
  int prices = 0;
  for (int list = 0; list < 2; ++list) {
    const MotionField& field = *fields_[choice.links[list]];
    const Match& match = field.matches()[row * level.columns + column];
    predict_block(table, references_[choice.links[list]]->levels()[level_].plane, column, row, match.mv,
                  blocks[list]);
    if (!field.weight().neutral()) field.weight().apply(table, k8x8, blocks[list], blocks[list]);
    prices += match.price;
  }
  return table.satd[k8x8](blocks[2], blocks[0], blocks[1], kBlockStride) +
         prices / 2;  // direct mode saves some
}

}  // namespace mvrc
