#include <array>
#include <functional>
#include <numeric>
#include <vector>

#include "perception/maps.hpp"
#include "search/stereo_match.hpp"

namespace mvrc {
namespace {

constexpr int kShrink = 8;
constexpr int kShrunkWindow = 5;

// The BJND that a picture gives at its own pixels, row by row from the top.
class LimitRows {
 public:
  LimitRows(const Kernels& kernels, const Luma& luma, const Strided<float>* noise)
      : kernels_(kernels), luma_(luma), noise_(noise), width_(round_up(luma.width, 16)) {
    for (auto& row : rows_) row.resize(width_ + 16);
    for (int y = -2; y < 2; ++y) read(y);
  }

  // How many values `next` writes.
  [[nodiscard]] int width() const { return width_; }

  void next(float* limits) {
    read(y_ + 2);
    for (int x = 0; x < width_; x += kBjndSpan) {
      const int count = std::min(kBjndSpan, width_ - x);
      const uint8_t* const spans[] = {&rows_[0][x], &rows_[1][x], &rows_[2][x], &rows_[3][x], &rows_[4][x]};
      kernels_.bjnd_span(spans, count, limits + x);
      if (noise_ == nullptr) continue;
      float amplitudes[kBjndSpan];
      noise_->read(x, y_, count, amplitudes);
      kernels_.bjnd_noise(amplitudes, count, limits + x);
    }
    ++y_;
  }

 private:
  void read(int y) {
    std::rotate(rows_.begin(), rows_.begin() + 1, rows_.end());
    luma_.read(-2, y, width_ + 16, rows_.back().data());
  }

  const Kernels& kernels_;
  const Luma& luma_;
  const Strided<float>* noise_;
  int width_;
  int y_ = 0;
  std::array<std::vector<uint8_t>, 5> rows_;
};

// The rounded mean of each 8×8 block.
std::vector<uint8_t> shrink(const Luma& luma) {
  const int width = round_up(luma.width, kShrink);
  std::vector<uint8_t> small, row(width);
  std::vector<uint16_t> columns(width);
  for (int top = 0; top < luma.height; top += kShrink) {
    std::fill(columns.begin(), columns.end(), 0);
    for (int y = top; y < top + kShrink; ++y) {
      luma.read(0, y, width, row.data());
      std::transform(columns.begin(), columns.end(), row.begin(), columns.begin(), std::plus<uint16_t>());
    }
    for (auto block = columns.begin(); block != columns.end(); block += kShrink) {
      const int sum = std::accumulate(block, block + kShrink, kShrink * kShrink / 2);
      small.push_back(static_cast<uint8_t>(sum / (kShrink * kShrink)));
    }
  }
  return small;
}

}  // namespace

void bjnd_map(const Kernels& kernels, const Luma& other, const Strided<int32_t>* disparity,
              const Strided<float>* noise, float* out) {
  const int width = other.width;
  LimitRows rows(kernels, other, noise);
  std::vector<float> limits(rows.width());
  std::vector<int32_t> shifts(width);
  for (int y = 0; y < other.height; ++y, out += width) {
    const bool in_place = disparity == nullptr && rows.width() == width;
    rows.next(in_place ? out : limits.data());
    if (disparity != nullptr) {
      disparity->read(0, y, width, shifts.data());
      int32_t* at = shifts.data();
      for (int x = 0; x < width; ++x) {  // in this form, the compiler vectorises it
        const int32_t right_of_edge = at[x] < -x ? -x : at[x];
        at[x] = x + (right_of_edge > width - 1 - x ? width - 1 - x : right_of_edge);
      }
      for (int x = 0; x < width; ++x) out[x] = limits[at[x]];
    } else if (!in_place) {
      std::copy_n(limits.data(), width, out);
    }
  }
}

void macroblock_bjnd(const Kernels& kernels, const Luma& luma, const Luma& other, float* out) {
  const int width = blocks_in(luma.width, kShrink), height = blocks_in(luma.height, kShrink);
  const int reach = std::min(width / 4, kMatchChunk / 2 - 1);
  const std::vector<uint8_t> small = shrink(luma), other_small = shrink(other);
  std::vector<int32_t> disparities(small.size());
  stereo_match(kernels, {small.data(), width, height, width}, {other_small.data(), width, height, width},
               -reach, reach, kShrunkWindow, disparities.data());

  LimitRows rows(kernels, other, nullptr);
  std::vector<float> limits(rows.width()), columns(luma.width);
  for (int top = 0; top < luma.height; top += 16) {
    const int mb_height = std::min(16, luma.height - top);
    std::fill(columns.begin(), columns.end(), 0.0F);
    for (int y = 0; y < mb_height; ++y) {
      rows.next(limits.data());
      std::transform(columns.begin(), columns.end(), limits.begin(), columns.begin(), std::plus<>());
    }
    for (int left = 0; left < luma.width; left += 16) {
      const int shift = kShrink * disparities[static_cast<size_t>(top / kShrink) * width + left / kShrink];
      const int mb_width = std::min(16, luma.width - left);
      float sum = 0;
      for (int x = left; x < left + mb_width; ++x) sum += columns[std::clamp(x + shift, 0, luma.width - 1)];
      *out++ = sum / static_cast<float>(mb_width * mb_height);
    }
  }
}

}  // namespace mvrc
