// A picture made ready for quarter-sample prediction (8.4.2.2).
#pragma once

#include <algorithm>

#include "runtime/plane.hpp"
#include "search/pattern_search.hpp"
#include "syntax/motion_vector.hpp"

namespace mvrc {

// Explicit luma weighting, in 1/32.
struct Weight {
  int scale = 1 << kWeightShift;
  int offset = 0;
  bool operator==(const Weight&) const = default;
  [[nodiscard]] bool neutral() const { return *this == Weight{}; }

  // What undoes this weight. A search compares the source so weighted with the unweighted reference.
  [[nodiscard]] Weight inverse() const {
    const int inverse_scale = std::clamp(((1 << 2 * kWeightShift) + scale / 2) / scale, 1, 64);
    const int shifted = -offset * inverse_scale;
    return {inverse_scale, (shifted + (1 << (kWeightShift - 1))) >> kWeightShift};
  }
  void apply(const Kernels& table, BlockSize size, Pixel* to, const Pixel* from) const {
    table.weigh[size](to, from, from, scale, scale, offset);
  }
};

// Two blocks whose rounded average is a luma prediction.
struct SamplePair {
  const Pixel* a;
  const Pixel* b;
};

class ReferencePlanes {
 public:
  // Further out than this every pixel of a block repeats the edge, so positions are clamped there.
  static constexpr int kBefore = 20;
  static constexpr int kAfter = 3;

  ReferencePlanes() = default;
  ReferencePlanes(BufferPool& pool, Planes picture, bool interpolated);

  [[nodiscard]] const Planes& picture() const { return picture_; }
  [[nodiscard]] Stride stride() const { return picture_.luma.stride(); }

  // Extends and interpolates what can be, now that luma rows [0, final_rows) will not change.
  void advance(const Kernels& table, int final_rows);

  // (x, y) is in quarter samples, and within the clamped range.
  [[nodiscard]] MVRC_INLINE SamplePair luma(int x, int y) const {
    const Stride at = (y >> 2) * stride() + (x >> 2);
    const SamplePair& phase = phases_[(y & 3) * 4 + (x & 3)];
    return {phase.a + at, phase.b + at};
  }

  [[nodiscard]] Offset clamp(int x, int y) const {
    return {std::clamp(x, -4 * kBefore, 4 * (picture_.luma.width() + kAfter)),
            std::clamp(y, -4 * kBefore, 4 * (picture_.luma.height() + kAfter))};
  }

  // The whole-sample offsets that keep a block at (x, y) within the clamped range.
  [[nodiscard]] Window window(int x, int y) const {
    return {{-kBefore - x, -kBefore - y},
            {picture_.luma.width() + kAfter - x, picture_.luma.height() + kAfter - y}};
  }

  // `at` is a clamped position.
  void predict_luma(const Kernels& table, BlockSize size, Pixel* block, Offset at) const {
    const SamplePair samples = luma(at.x, at.y);
    table.average[size](block, samples.a, samples.b, stride());
  }
  void predict_chroma(const Kernels& table, BlockSize size, Pixel* block, Offset at) const {
    table.chroma[size](block, picture_.cb.at(at.x >> 3, at.y >> 3), picture_.cr.at(at.x >> 3, at.y >> 3),
                       picture_.cb.stride(), at.x & 7, at.y & 7);
  }

  // A cache line spans four macroblocks, so the one at (x, y) fetches a quarter of their rows.
  void prefetch_share(int x, int y) const;

 private:
  Planes picture_;
  Plane halves_[3];  // half a sample to the right, below, and both
  SamplePair phases_[16] = {};
  std::vector<int16_t> scratch_;
  int extended_rows_ = 0;
  int interpolated_rows_ = -kBefore;
};

}  // namespace mvrc
