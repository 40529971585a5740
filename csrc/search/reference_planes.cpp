#include "search/reference_planes.hpp"

namespace mvrc {

ReferencePlanes::ReferencePlanes(BufferPool& pool, Planes picture, bool interpolated)
    : picture_(std::move(picture)) {
  if (!interpolated) return;
  const Plane& whole = picture_.luma;
  for (Plane& half : halves_) half = Plane(pool, whole.width(), whole.height(), kLumaMargin);
  scratch_.resize(whole.width() + 96);
  // The sample at (x, y) half samples from a whole one.
  const auto sample = [&](int x, int y) {
    const int plane = x % 2 + 2 * (y % 2);
    return (plane == 0 ? whole : halves_[plane - 1]).at(x / 2, y / 2);
  };
  for (int y = 0; y < 4; ++y) {
    for (int x = 0; x < 4; ++x) {
      // 8.4.2.2.1: the two nearest samples, or for a diagonal the horizontal and vertical halves.
      phases_[4 * y + x] = x % 2 == 1 && y % 2 == 1
                               ? SamplePair{sample(1, y - 1), sample(x - 1, 1)}
                               : SamplePair{sample(x / 2, y / 2), sample((x + 1) / 2, (y + 1) / 2)};
    }
  }
}

void ReferencePlanes::advance(const Kernels& table, int final_rows) {
  if (halves_[0].empty() || final_rows <= extended_rows_) return;
  const Plane& whole = picture_.luma;
  whole.extend(extended_rows_, final_rows);
  picture_.cb.extend(extended_rows_ / 2, final_rows / 2);
  picture_.cr.extend(extended_rows_ / 2, final_rows / 2);
  extended_rows_ = final_rows;
  const int end = final_rows == whole.height() ? final_rows + kAfter + 17 : final_rows - 3;
  // The outermost samples come from beyond the margin, and are never read.
  for (int& y = interpolated_rows_; y < end; ++y) {
    table.half_sample(halves_[0].at(-32, y), halves_[1].at(-32, y), halves_[2].at(-32, y), whole.at(-32, y),
                      stride(), whole.width() + 64, scratch_.data());
  }
}

void ReferencePlanes::prefetch_share(int x, int y) const {
  // A search reads below its block. What it reads above, the last row has fetched.
  constexpr int kOverhang = 2;
  const int top = std::clamp(y + kOverhang, 0, picture_.luma.height());
  const Stride first = (top + x / 16 % 4 * 4) * stride() + x;
  for (const Plane* plane : {&picture_.luma, &halves_[0], &halves_[1], &halves_[2]}) {
    for (int row = 0; row < 4; ++row) prefetch_for_later(plane->at(0, row) + first);
  }
  for (const Plane* plane : {&picture_.cb, &picture_.cr})
    prefetch_for_later(plane->at(x / 2, top / 2 + x / 16 % 8));
}

}  // namespace mvrc
