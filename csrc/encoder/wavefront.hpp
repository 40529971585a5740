// Decides several rows of one picture at once, for threads that have no other picture to code.
//
// The picture is cut into vertical stripes. A stripe of a row can be decided once the stripe to its left
// is, and the one above and to the right. The picture's own task follows, and writes the rows in order.
// Bits are therefore priced by the contexts that the writer had at the same place, a few rows above.
#pragma once

#include <functional>

#include "encoder/macroblock_coder.hpp"

namespace mvrc {

class Wavefront {
 public:
  struct Decided {
    Candidate candidate;
    MacroblockOutcome outcome;
  };

  // How many suit a picture; 0 if it is too narrow to gain.
  static int stripes(int mb_width);
  // Gives `writer` a helper for each stripe, whose steps call `decide(stripe, row)`. Returns the leftmost.
  static Task* add_stripes(const std::shared_ptr<Task>& writer, int stripes,
                           const std::function<void(int, int)>& decide);

  Wavefront(const CodedArea& area, const Effort& effort, int stripes);

  void decide(int stripe, int row, const std::function<MacroblockRequest(int)>& request_at);
  // Calls `write` with each column of a decided row. `states` are the writer's, which that changes.
  void hand_over(int row, const ContextStates& states, const std::function<void(int, const Decided&)>& write);

 private:
  // Takes every few rows.
  struct Lane {
    std::unique_ptr<MacroblockCoder> coder;
    std::vector<Decided> row;
    std::vector<ContextStates> states;  // by stripe
  };

  [[nodiscard]] int first_column(int stripe) const { return stripe * mb_width_ / stripes_; }

  int mb_width_;
  int stripes_;
  bool intra_;
  std::vector<Lane> lanes_;
};

}  // namespace mvrc
