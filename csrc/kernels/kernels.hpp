// Pixel primitives behind one table. The scalar versions define them; vector levels give the same results.
//
// A "block" is part of a macroblock-sized buffer whose rows are kBlockStride apart. Such a buffer holds
// 16 rows of luma, then 8 rows with Cb on the left and Cr on the right.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/cpu.hpp"
#include "kernels/perception.hpp"

#ifdef _MSC_VER
#define MVRC_INLINE __forceinline
#else
#define MVRC_INLINE inline __attribute__((always_inline))
#endif

namespace mvrc {

using Pixel = uint8_t;
using Stride = std::ptrdiff_t;

constexpr Stride kBlockStride = 16;
constexpr int kChromaOffset = 256;
constexpr int kMacroblockPixels = 384;
constexpr int kWeightShift = 5;  // luma_log2_weight_denom

enum BlockSize : uint8_t { k16x16, k16x8, k8x16, k8x8, kBlockSizes };
constexpr int kBlockWidth[kBlockSizes] = {16, 16, 8, 8};
constexpr int kBlockHeight[kBlockSizes] = {16, 8, 16, 8};

enum EdgeDirection : uint8_t { kVerticalEdge, kHorizontalEdge };

// Thresholds of one deblocking edge (8.7.2.2). Each tc0 covers a quarter of it; -1 leaves that alone.
struct EdgeStrength {
  int alpha;
  int beta;
  int8_t tc0[4];
};

constexpr int kIntraModes = 9;

// The neighbours of an N×N intra block: the left column from the bottom up, the corner, then 2N from
// above. samples[0] is repeated before them and the last one after them.
struct IntraEdge {
  alignas(16) Pixel padded[64];
  bool has_left;
  bool has_top;
  static constexpr int kFirst = 16;
};

// The predictions of all modes, side by side as blocks, and the SATD of each.
struct IntraPredictions {
  alignas(32) Pixel pixels[40 * kBlockStride];
  int costs[12];
};

// Of the four 4×4 quarters of an 8×8 block, against the source.
struct QuarterSums {
  int squared_errors[4];
  int squared_pixels[4];
  int squared_pair_errors[4];  // of the error summed over each 2×2 pixels
  int errors[4];
};

// The same of a macroblock's luma: the first two by quarter and quadrant, the others by quadrant.
struct QuadrantSums {
  int squared_errors[4][4];
  int errors[4][4];
  int squared_pixels[4];
  int squared_pair_errors[4];
};

struct Kernels {
  int (*sad[kBlockSizes])(const Pixel* block, const Pixel* ref, Stride stride);
  void (*sad_x4[kBlockSizes])(const Pixel* block, const Pixel* const* refs, Stride stride, int* costs);
  // 8×8 SADs at ref, ref + 1 … ref + 7.
  void (*sad_run)(const Pixel* block, const Pixel* ref, Stride stride, uint16_t* costs);
  // Half the sum of the 4×4 Hadamard coefficients of block − (a + b + 1)/2. A quarter-sample prediction is
  // such an average of two half-sample planes (8.4.2.2.1), so it is never stored to be measured.
  int (*satd[kBlockSizes])(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride);
  int (*sad_of_average[kBlockSizes])(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride);
  void (*satd_quadrants)(const Pixel* block, const Pixel* a, const Pixel* b, Stride stride, int* costs);
  // 16 pixels wide, an even number of rows.
  int (*ssd)(const Pixel* a, Stride a_stride, const Pixel* b, Stride b_stride, int rows);
  void (*quarter_sums)(const Pixel* source, const Pixel* block, QuarterSums& sums);
  void (*quadrant_sums)(const Pixel* source, const Pixel* block, QuadrantSums& sums);
  // The sum and the sum of squares of each 4×4 block of a strip. Width is a multiple of 16.
  void (*moments)(const Pixel* pixels, Stride stride, int width, int* sums, int* squares);

  void (*average[kBlockSizes])(Pixel* block, const Pixel* a, const Pixel* b, Stride stride);
  // Explicit weighting (8.4.2.3) of two blocks; for one reference pass it twice.
  void (*weigh[kBlockSizes])(Pixel* block, const Pixel* a, const Pixel* b, int a_scale, int b_scale,
                             int offset);
  // Chroma interpolation (8.4.2.2.2) for a luma block of this size; dx and dy are eighths.
  void (*chroma[kBlockSizes])(Pixel* block, const Pixel* cb, const Pixel* cr, Stride stride, int dx, int dy);
  // Averages `other` into the Cb and Cr of such a block.
  void (*average_chroma[kBlockSizes])(Pixel* block, const Pixel* other);
  // The chroma filter on 8×8 pixels of one plane.
  void (*bilinear)(Pixel* block, const Pixel* ref, Stride stride, int dx, int dy);
  // One row of the three half-sample planes. Width is a multiple of 16, from 32; scratch holds width + 32.
  void (*half_sample)(Pixel* right, Pixel* below, Pixel* diagonal, const Pixel* row, Stride stride, int width,
                      int16_t* scratch);
  // One row at half the size from two rows. Width, of the output, is a multiple of 16.
  void (*halve)(Pixel* out, const Pixel* row, Stride stride, int width);
  // sums += weight·(block − centre) for each pixel of `rows` rows that differs by at most `limit`, with a
  // weight for each half of a row.
  void (*accumulate)(int16_t* sums, const Pixel* block, const Pixel* centre, int rows, const int* weights,
                     int limit);
  // block += sums·scale/2¹⁵, by at most `limit`, with a scale for each half of a row.
  void (*blend)(Pixel* block, const int16_t* sums, int rows, const int* scales, int limit);

  // Forward transforms of source − prediction. Coefficient (u, v) is stored at N·u + v, u being the
  // horizontal frequency. The result has a bit for each coefficient whose magnitude exceeds its threshold.
  uint32_t (*forward4)(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds);
  uint64_t (*forward4_row)(int16_t* out, const Pixel* source, const Pixel* prediction,
                           const int16_t* thresholds);  // four blocks side by side
  uint64_t (*forward8)(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds);
  void (*forward8_luma)(int16_t* out, const Pixel* source, const Pixel* prediction, const int16_t* thresholds,
                        uint64_t* masks);  // a macroblock's four quadrants
  // Inverse transforms (8.5.12, 8.5.13), added to the pixels.
  void (*inverse4)(Pixel* pixels, Stride stride, const int16_t* coefficients);
  void (*inverse4_row)(Pixel* pixels, Stride stride, const int16_t* coefficients);
  void (*inverse8)(Pixel* pixels, Stride stride, const int16_t* coefficients);
  void (*inverse8_row)(Pixel* pixels, Stride stride, const int16_t* coefficients);

  void (*intra4)(IntraPredictions& out, const IntraEdge& edge, const Pixel* source);
  void (*intra8)(IntraPredictions& out, const IntraEdge& edge, const Pixel* source);
  // Plane prediction: pixel (x, y) = clip((first[x] + y·step[x]) >> 5).
  void (*gradient)(Pixel* block, const int16_t* first, const int16_t* step, int rows);

  // By EdgeDirection. The pointers are at the first sample after the edge.
  void (*deblock_luma[2])(Pixel* pixels, Stride stride, const EdgeStrength& edge);
  void (*deblock_luma_strong[2])(Pixel* pixels, Stride stride, const EdgeStrength& edge);
  void (*deblock_chroma[2])(Pixel* cb, Pixel* cr, Stride stride, const EdgeStrength& edge);
  void (*deblock_chroma_strong[2])(Pixel* cb, Pixel* cr, Stride stride, const EdgeStrength& edge);

  // The JND of a tile of 8×8 blocks. `base` is T(i, j), and `out` has the layout of `luma` in either domain.
  void (*jnd_tile)(const Pixel* luma, Stride stride, const float* base, JndDomain domain, float* out,
                   Stride out_stride, BlockClass* classes);
  // A_C of the middle one of five rows, whose ends repeat. A sixth is only prefetched. Width is a multiple
  // of kBjndStep.
  void (*bjnd_row)(const Pixel* const* rows, int width, ColumnParts parts, float* out);
  // Lowers a span of A_C by the noise in the other view.
  void (*bjnd_noise)(const float* noise, int count, float* limits);
  // Σ|e| or Σe² of each macroblock of a tile.
  void (*error_sums[kErrorNorms])(const ErrorTile& tile, float* sums);
  // The same of the error beyond λ·JND, or −1 where a JND is not finite and above 0.
  void (*visible_sums[kErrorNorms])(const ErrorTile& tile, const float* jnd, Stride jnd_stride, float* sums);
  void (*match_row)(const MatchRow& row);
};

Kernels kernels_for(SimdLevel level);

// The table of the active level.
const Kernels& kernels();

#define MVRC_DECLARE_LEVEL(level)           \
  namespace level {                         \
  void install_compare(Kernels& table);     \
  void install_interpolate(Kernels& table); \
  void install_transform(Kernels& table);   \
  void install_intra(Kernels& table);       \
  void install_perception(Kernels& table);  \
  void install_deblock(Kernels& table);     \
  }
MVRC_DECLARE_LEVEL(scalar)
MVRC_DECLARE_LEVEL(v128)
MVRC_DECLARE_LEVEL(avx2)
#undef MVRC_DECLARE_LEVEL
namespace avx512 {
void install_macroblocks(Kernels& table);
void install_perception(Kernels& table);
}  // namespace avx512

namespace scalar {
int satd4x4(int* difference);  // transforms its 16 values in place
}

// Fills one of the table's arrays from a function template over width and height.
#define MVRC_FOR_EACH_SIZE(entry, function) \
  (entry)[k16x16] = function<16, 16>;       \
  (entry)[k16x8] = function<16, 8>;         \
  (entry)[k8x16] = function<8, 16>;         \
  (entry)[k8x8] = function<8, 8>

static inline Pixel clip_pixel(int value) {
  return static_cast<Pixel>(value < 0 ? 0 : value > 255 ? 255 : value);
}

}  // namespace mvrc
