// Writes decided macroblocks, in order, as slice_data() (7.3.4).
#pragma once

#include "encoder/macroblock_context.hpp"

namespace mvrc {

struct MacroblockBits {
  int header = 0;
  int texture = 0;
};

struct SliceData {
  int first_mb = 0;
  int qp = 0;
  int64_t bins = 0;
  std::vector<uint8_t> bytes;
};

// `first_mb` is that of the slice.
inline Neighbours neighbours_of(const Macroblock* macroblocks, int width, int mb_x, int mb_y, int first_mb) {
  const int index = mb_y * width + mb_x;
  const auto neighbour = [&](bool exists, int distance) {
    return exists ? macroblocks + index - distance : &kUnavailableMacroblock;
  };
  const bool has_top = index - width >= first_mb;
  return {neighbour(mb_x > 0, 1), neighbour(has_top, width), neighbour(has_top && mb_x > 0, width + 1),
          neighbour(has_top && mb_x + 1 < width, width - 1)};
}

MacroblockBits write_macroblock(CabacWriter& writer, const SliceState& slice, const Neighbours& around,
                                const Candidate& candidate);

class SliceWriter {
 public:
  SliceWriter(const SliceState& kind, Macroblock* macroblocks, int mb_width)
      : state_(kind), macroblocks_(macroblocks), mb_width_(mb_width) {}

  void start(int first_mb, int qp);
  // Also gives a macroblock that carries no QP the one that it inherits.
  MacroblockBits write(const Candidate& candidate, int mb_x, int mb_y);
  SliceData finish();

  [[nodiscard]] const ContextStates& states() const { return writer_.states(); }
  // Of all slices so far.
  [[nodiscard]] int64_t bits() const { return finished_bits_ + (open_ ? writer_.bits() : 0); }

 private:
  SliceState state_;
  Macroblock* macroblocks_;
  int mb_width_;
  CabacWriter writer_;
  SliceData slice_;
  bool open_ = false;
  int64_t finished_bits_ = 0;
};

}  // namespace mvrc
