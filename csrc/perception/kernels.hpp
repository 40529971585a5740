// The inner loops of the perceptual models and of stereo matching, behind one table.
//
// Each is written once, over the types of lanes.hpp, and compiled for every level. With one lane it is the
// scalar definition. Lanes never mix in floating point, so every level gives the same bits.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/cpu.hpp"

namespace mvrc::perception {

constexpr int kMaxLanes = 8;
constexpr int kJndTileWidth = 8 * kMaxLanes;     // a tile is one row of 8×8 blocks
constexpr int kErrorTileWidth = 16 * kMaxLanes;  // a tile is one row of macroblocks
constexpr int kBjndSpan = 256;                   // pixels of a row in one call, at most
constexpr int kMatchChunk = 64;                  // disparities tried together

enum class JndDomain : uint8_t { kDct, kPixel };
enum class BlockClass : uint8_t { kPlain, kEdge, kTexture };

// One step down the picture for a chunk of disparities. A row enters the window and another leaves it, and
// the squared error changes by (new − old)·(new + old), which needs one multiplication.
struct MatchRow {
  const int32_t* difference;        // (new − old)·kMatchChunk, from half a window left of the picture
  const int32_t* sum;               // new + old
  const int32_t* other_difference;  // the same of the other view, moved by the chunk's first disparity
  const int32_t* other_sum;
  const int32_t* ranks;  // of each disparity among equal costs
  int32_t* columns;      // SSD·kMatchChunk of each column of the window, for each disparity
  int32_t* best;         // the least SSD·kMatchChunk + rank of each pixel
  int width;
  int window;
};

struct KernelTable {
  // `base` is T(i, j), and `out` has the layout of `luma` in either domain.
  void (*jnd_tile)(const uint8_t* luma, ptrdiff_t stride, const float* base, JndDomain domain, float* out,
                   BlockClass* classes);
  // A_C of `count` pixels, a multiple of kMaxLanes. The five rows start two pixels left of the first.
  void (*bjnd_span)(const uint8_t* const* rows, int count, float* out);
  // Lowers a span of A_C by the noise in the other view.
  void (*bjnd_noise)(const float* noise, int count, float* limits);
  // out[x] = limits[x + disparities[x]], held within the row. Overwrites `disparities`.
  void (*bjnd_gather)(const float* limits, int32_t* disparities, int width, float* out);
  // Σ|e| and Σe² of each macroblock of a tile.
  void (*error_sums)(const uint8_t* first, const uint8_t* second, double* absolute, double* squared);
  // Σv and Σv² of each macroblock of a tile, where v is the error beyond λ·JND.
  void (*visible_sums)(const uint8_t* first, const uint8_t* second, const float* jnd, double* absolute,
                       double* squared);
  void (*match_row)(const MatchRow& row);
};

namespace scalar {
extern const KernelTable kKernels;
}
namespace v128 {
extern const KernelTable kKernels;
}
namespace avx2 {
extern const KernelTable kKernels;
}

const KernelTable& table_for(SimdLevel level);

}  // namespace mvrc::perception
