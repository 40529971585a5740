#include "encoder/wavefront.hpp"

namespace mvrc {
namespace {

constexpr int kLanes = 4;
constexpr int kLeastStripes = 4;  // rows are two stripes apart, so this is the least for two at once
constexpr int kMostStripes = 8;
constexpr int kLeastWidth = 4;  // of a stripe, in macroblocks,
constexpr int kGoodWidth = 8;   // and where handing it to a thread costs little against its work
// The writer's contexts are not those that a macroblock was measured by, and may give it more bits.
constexpr int kMostBits = kPcmBits * 3 / 4;

class Stripe : public Task {
 public:
  Stripe(int rows, std::function<void(int)> decide) : Task(Kind::kCoding, rows), decide_(std::move(decide)) {}

 private:
  void run_step(int row) override { decide_(row); }

  std::function<void(int)> decide_;
};

}  // namespace

int Wavefront::stripes(int mb_width) {
  if (mb_width < kLeastStripes * kLeastWidth) return 0;
  return std::clamp(mb_width / kGoodWidth, kLeastStripes, kMostStripes);
}

Task* Wavefront::add_stripes(const std::shared_ptr<Task>& writer, int stripes,
                             const std::function<void(int, int)>& decide) {
  std::shared_ptr<Task> right = writer;
  // From the right, so that the oldest row comes first in the scheduler's queue.
  for (int stripe = stripes; stripe-- > 0;) {
    const auto own = std::make_shared<Stripe>(writer->steps(), [=](int row) { decide(stripe, row); });
    right->depend_on(own, 1);
    if (right != writer) own->depend_on(right, 0);
    writer->add_helper(own);
    right = own;
  }
  right->depend_on(writer, 1 - kLanes);
  return right.get();
}

Wavefront::Wavefront(const CodedArea& area, const Effort& effort, int stripes)
    : mb_width_(area.space->mb_width),
      stripes_(stripes),
      intra_(area.kind.type == SliceType::kI),
      lanes_(kLanes) {
  for (Lane& lane : lanes_) {
    lane.coder = std::make_unique<MacroblockCoder>(area, effort, kMostBits);
    lane.row.resize(mb_width_);
    lane.states.resize(stripes);
  }
}

void Wavefront::decide(int stripe, int row, const std::function<MacroblockRequest(int)>& request_at) {
  Lane& lane = lanes_[row % kLanes];
  const int first = first_column(stripe);
  if (row < kLanes) lane.states[stripe] = initial_states(intra_, whole_qp(request_at(first).qp));
  lane.coder->price_by(lane.states[stripe]);
  for (int column = first; column < first_column(stripe + 1); ++column) {
    MacroblockRequest request = request_at(column);
    request.follows = column > 0;
    lane.row[column].outcome = lane.coder->code(request);
    lane.row[column].candidate = lane.coder->decided();
  }
}

void Wavefront::hand_over(int row, const ContextStates& states,
                          const std::function<void(int, const Decided&)>& write) {
  Lane& lane = lanes_[row % kLanes];
  for (int stripe = 0; stripe < stripes_; ++stripe) {
    for (int column = first_column(stripe); column < first_column(stripe + 1); ++column)
      write(column, lane.row[column]);
    lane.states[stripe] = states;
  }
}

}  // namespace mvrc
