// What the kernels of the perceptual models and of stereo matching work on.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace mvrc {

constexpr int kTileBlocks = 8;      // a tile is a row of so many macroblocks
constexpr int kJndTileBlocks = 16;  // or of so many 8×8 blocks
constexpr int kBjndStep = 32;       // pixels of a row that bjnd_row may take together
constexpr int kNoiseSpan = 512;     // pixels of a row in one call of bjnd_noise, at most
constexpr int kMatchChunk = 64;     // disparities tried together

enum class JndDomain : uint8_t { kDct, kPixel };
enum class BlockClass : uint8_t { kPlain, kEdge, kTexture };

enum ErrorNorm : uint8_t { kAbsoluteError, kSquaredError, kErrorNorms };

// The same macroblocks of two pictures.
struct ErrorTile {
  const uint8_t* first;
  std::ptrdiff_t first_stride;
  const uint8_t* second;
  std::ptrdiff_t second_stride;
};

// Scratch rows for the 5×5 filters of the BJND, which take two passes. They hold each column's
// part in the sum of the pixels, and in both Sobel responses where it is two or one from the centre.
enum ColumnPart : uint8_t { kBoxSum, kFarAcross, kNearAcross, kFarDown, kNearDown, kColumnParts };
constexpr int kColumnMargin = 2 * kBjndStep;  // before and after each row
using ColumnParts = std::array<int16_t*, kColumnParts>;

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

}  // namespace mvrc
