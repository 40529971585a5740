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
  for (int k = 0; k < kTileBlocks; ++k, luma += 8, out += 8) {
    float block[64], result[64];
    for (int y = 0; y < 8; ++y) std::copy_n(luma + y * stride, 8, block + 8 * y);
    const Masking masking = block_jnd(block, base, domain, result);
    for (int y = 0; y < 8; ++y) std::copy_n(result + 8 * y, 8, out + y * out_stride);
    classes[k] = masking.edge ? BlockClass::kEdge : masking.busy ? BlockClass::kTexture : BlockClass::kPlain;
  }
}

void bjnd_span(const Pixel* const* rows, int count, float* out) {
  int16_t sum[kBjndSpan + 4], outer[kBjndSpan + 4], inner[kBjndSpan + 4];
  int16_t far_rise[kBjndSpan + 4], near_rise[kBjndSpan + 4];
  for (int x = 0; x < count + 4; ++x) {
    const int ends = rows[0][x] + rows[4][x], sides = rows[1][x] + rows[3][x], middle = rows[2][x];
    sum[x] = static_cast<int16_t>(ends + sides + middle);
    outer[x] = static_cast<int16_t>(ends + 2 * sides + 3 * middle);
    inner[x] = static_cast<int16_t>(2 * ends + 3 * sides + 5 * middle);
    far_rise[x] = static_cast<int16_t>(rows[4][x] - rows[0][x]);
    near_rise[x] = static_cast<int16_t>(rows[3][x] - rows[1][x]);
  }
  int16_t total[kBjndSpan], across[kBjndSpan], down[kBjndSpan];
  for (int x = 0; x < count; ++x) {
    const int16_t *wide = far_rise + x, *narrow = near_rise + x;
    total[x] = static_cast<int16_t>(sum[x] + sum[x + 1] + sum[x + 2] + sum[x + 3] + sum[x + 4]);
    across[x] = static_cast<int16_t>(outer[x + 4] - outer[x] + inner[x + 3] - inner[x + 1]);
    down[x] = static_cast<int16_t>((wide[0] + wide[4]) + 2 * (wide[1] + wide[3] + narrow[0] + narrow[4]) +
                                   3 * (wide[2] + narrow[1] + narrow[3]) + 5 * narrow[2]);
  }
  for (int x = 0; x < count; ++x) out[x] = binocular_limit(total[x], across[x], down[x]);
}

void bjnd_noise(const float* noise, int count, float* limits) {
  float margins[kBjndSpan];
  for (int x = 0; x < count; ++x) margins[x] = noise_margin(noise[x], limits[x]);
  for (int x = 0; x < count; ++x) limits[x] = lowered_limit(margins[x], limits[x]);
}

void error_sums(const ErrorTile& tile, float* absolute, float* squared) {
  for (int k = 0; k < kTileBlocks; ++k) {
    int sum = 0, square = 0;
    for (int y = 0; y < 16; ++y) {
      for (int x = 16 * k; x < 16 * k + 16; ++x) {
        const int error = tile.first[y * tile.first_stride + x] - tile.second[y * tile.second_stride + x];
        sum += std::abs(error);
        square += error * error;
      }
    }
    absolute[k] = static_cast<float>(sum);
    squared[k] = static_cast<float>(square);
  }
}

void visible_sums(const ErrorTile& tile, const float* jnd, Stride jnd_stride, float* absolute,
                  float* squared) {
  for (int k = 0; k < kTileBlocks; ++k) {
    VisibleError visible;
    float rectangles[16] = {};
    for (int y = 0; y < 16; ++y) {
      const Pixel* first = tile.first + y * tile.first_stride + 16 * k;
      const Pixel* second = tile.second + y * tile.second_stride + 16 * k;
      float errors[16];
      for (int x = 0; x < 16; ++x) errors[x] = std::fabs(static_cast<float>(first[x] - second[x]));
      for (int x = 0; x < 16; ++x) visible.add(x, y, errors[x], jnd[y * jnd_stride + 16 * k + x], rectangles);
    }
    absolute[k] = visible.checked_sum(rectangles);
    squared[k] = visible.square;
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
  table.bjnd_span = bjnd_span;
  table.bjnd_noise = bjnd_noise;
  table.error_sums = error_sums;
  table.visible_sums = visible_sums;
  table.match_row = match_row;
}

}  // namespace mvrc::scalar
