// What a picture will cost from given references, block by block, at the level of its motion fields.
#pragma once

#include "lookahead/motion_field.hpp"

namespace mvrc {

class Estimate : public Task {
 public:
  struct Link {
    std::shared_ptr<Source> reference;
    std::shared_ptr<MotionField> field;
    int list;
  };
  struct Choice {
    uint16_t cost;  // 0 where there is nothing to code
    uint16_t intra_cost;
    int8_t links[2];  // the one used of each list, or -1
  };

  Estimate(const std::shared_ptr<Source>& picture, std::vector<Link> links, int level);

  [[nodiscard]] const std::vector<Choice>& choices() const { return choices_; }
  [[nodiscard]] const std::vector<std::shared_ptr<MotionField>>& fields() const { return fields_; }
  [[nodiscard]] int level() const { return level_; }
  [[nodiscard]] int64_t cost() const { return cost_; }
  [[nodiscard]] int64_t intra_cost() const { return intra_cost_; }

 private:
  void run_step(int step) override;
  [[nodiscard]] int bipredicted_cost(int column, int row, const Choice& choice) const;

  const Source* picture_;
  std::vector<const Source*> references_;
  std::vector<std::shared_ptr<MotionField>> fields_;
  std::vector<int> lists_;
  int level_;
  std::vector<Choice> choices_;
  int64_t cost_ = 0;
  int64_t intra_cost_ = 0;
};

}  // namespace mvrc
