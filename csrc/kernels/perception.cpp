#include <algorithm>
#include <bit>
#include <cfloat>
#include <cmath>
#include <cstdlib>

#include "kernels/kernels.hpp"

namespace mvrc::scalar {
namespace {

// What the operations of simd_float.hpp do to each lane.
using Floats = float;
using Mask = bool;
float minimum(float a, float b) { return a < b ? a : b; }
float maximum(float a, float b) { return a > b ? a : b; }
float root(float a) { return std::sqrt(a); }
float select(bool which, float yes, float no) { return which ? yes : no; }
float only_where(bool which, float value) { return which ? value : 0.0F; }
bool both(bool a, bool b) { return a && b; }
bool either(bool a, bool b) { return a || b; }
bool any(bool a) { return a; }
float magnitude(float a) { return std::fabs(a); }
float with_sign_of(float positive, float sign) { return std::copysign(positive, sign); }
float mantissa_of(float x) {
  return std::bit_cast<float>((std::bit_cast<uint32_t>(x) & 0x7FFFFFU) | 127U << 23);
}
template <int kShift>
float by_exponent(const float* eight, float x) {
  return eight[((std::bit_cast<uint32_t>(x) >> 23) - 127) >> kShift & 7];
}

#include "kernels/jnd_model.hpp"
#include "kernels/visibility.hpp"

void jnd_tile(const Pixel* luma, Stride stride, const float* base, JndDomain domain, float* out,
              Stride out_stride, BlockClass* classes) {
  for (int k = 0; k < kJndTileBlocks; ++k, luma += 8, out += 8) {
    const auto read = [&](int y, float* row) { std::copy_n(luma + y * stride, 8, row); };
    const auto write = [&](int y, const float* row) { std::copy_n(row, 8, out + y * out_stride); };
    const Masking masking = block_jnd(read, base, domain, write);
    classes[k] = masking.edge ? BlockClass::kEdge : masking.busy ? BlockClass::kTexture : BlockClass::kPlain;
  }
}

void bjnd_row(const Pixel* const* rows, int width, ColumnParts parts, float* out) {
  const auto filter_columns = [&](ColumnPart part, std::array<int, 5> taps) {
    const Pixel *a = rows[0], *b = rows[1], *c = rows[2], *d = rows[3], *e = rows[4];
    for (int x = 0; x < width; ++x) {
      parts[part][x] = static_cast<int16_t>(taps[0] * a[x] + taps[1] * b[x] + taps[2] * c[x] +
                                            taps[3] * d[x] + taps[4] * e[x]);
    }
  };
  filter_columns(kBoxSum, {1, 1, 1, 1, 1});
  filter_columns(kFarAcross, {1, 2, 3, 2, 1});
  filter_columns(kNearAcross, {2, 3, 5, 3, 2});
  filter_columns(kFarDown, {-1, -2, 0, 2, 1});
  filter_columns(kNearDown, {-2, -3, 0, 3, 2});
  repeat_ends(parts, width);
  for (int x = 0; x < width; ++x) {
    const auto at = [&](ColumnPart part, int column) { return parts[part][x + column]; };
    const int sum = at(kBoxSum, -2) + at(kBoxSum, -1) + at(kBoxSum, 0) + at(kBoxSum, 1) + at(kBoxSum, 2);
    const int across = at(kFarAcross, 2) + at(kNearAcross, 1) - at(kNearAcross, -1) - at(kFarAcross, -2);
    const int down = at(kFarDown, -2) + at(kFarDown, 0) + at(kFarDown, 2) + at(kNearDown, -1) +
                     at(kNearDown, 0) + at(kNearDown, 1);
    const int level = sum - kLevelOrigin;
    const int rise = sum < kBrightFrom ? kDarkFactor * (sum - kDarkRoot) : sum - kBrightRoot;
    out[x] = binocular_limit(static_cast<float>(level * rise + kBesideLevel * kBesideRise),
                             static_cast<float>(level * 65536 + kBesideLevel),
                             root(static_cast<float>(across * across + down * down)));
  }
}

void bjnd_noise(const float* noise, int count, float* limits) {
  float margins[kNoiseSpan];
  for (int x = 0; x < count; ++x) margins[x] = noise_margin(noise[x], limits[x]);
  for (int x = 0; x < count; ++x) limits[x] = lowered_limit(margins[x], limits[x]);
}

template <ErrorNorm kNorm>
void error_sums(const ErrorTile& tile, float* sums) {
  for (int k = 0; k < kTileBlocks; ++k) {
    int sum = 0;
    for (int y = 0; y < 16; ++y) {
      for (int x = 16 * k; x < 16 * k + 16; ++x) {
        const int error = tile.first[y * tile.first_stride + x] - tile.second[y * tile.second_stride + x];
        sum += kNorm == kSquaredError ? error * error : std::abs(error);
      }
    }
    sums[k] = static_cast<float>(sum);
  }
}

template <ErrorNorm kNorm>
void visible_sums(const ErrorTile& tile, const float* jnd, Stride jnd_stride, float* sums) {
  for (int k = 0; k < kTileBlocks; ++k) {
    VisibleError<kNorm> visible;
    float rectangles[16] = {};
    for (int y = 0; y < 16; ++y) {
      const Pixel* first = tile.first + y * tile.first_stride + 16 * k;
      const Pixel* second = tile.second + y * tile.second_stride + 16 * k;
      float errors[16];
      for (int x = 0; x < 16; ++x) errors[x] = std::fabs(static_cast<float>(first[x] - second[x]));
      for (int x = 0; x < 16; ++x) visible.add(x, y, errors[x], jnd[y * jnd_stride + 16 * k + x], rectangles);
    }
    sums[k] = visible.checked_sum(rectangles);
  }
}

void match_row(const MatchRow& shared) {
  const MatchRow row = shared;  // a local copy cannot be aliased by the stores
  int32_t costs[kMatchChunk];   // of the window; the rank rides in the low bits and settles ties
  std::copy_n(row.ranks, kMatchChunk, costs);
  for (Stride x = 0; x < row.width + row.window - 1; ++x) {
    int32_t* entering = row.columns + x * kMatchChunk;
    const int32_t difference = row.difference[x], sum = row.sum[x];
    int32_t changes[kMatchChunk];
    for (int d = 0; d < kMatchChunk; ++d)
      changes[d] = (difference - row.other_difference[x + d]) * (sum - row.other_sum[x + d]);
    for (int d = 0; d < kMatchChunk; ++d) costs[d] += entering[d] += changes[d];
    const Stride pixel = x - (row.window - 1);
    if (pixel < 0) continue;
    int32_t least = costs[0];
    for (int d = 0; d < kMatchChunk; ++d) {
      least = std::min(least, costs[d]);
      costs[d] -= row.columns[pixel * kMatchChunk + d];
    }
    row.best[pixel] = least;
  }
}

}  // namespace

void install_perception(Kernels& table) {
  table.jnd_tile = jnd_tile;
  table.bjnd_row = bjnd_row;
  table.bjnd_noise = bjnd_noise;
  table.error_sums[kAbsoluteError] = error_sums<kAbsoluteError>;
  table.error_sums[kSquaredError] = error_sums<kSquaredError>;
  table.visible_sums[kAbsoluteError] = visible_sums<kAbsoluteError>;
  table.visible_sums[kSquaredError] = visible_sums<kSquaredError>;
  table.match_row = match_row;
}

}  // namespace mvrc::scalar
