#include "search/block_search.hpp"

#include <cstdlib>
#include <vector>

#include "search/pattern_search.hpp"

namespace mvrc {
namespace {

struct BestOffset {
  Offset offset;
  int sad = INT_MAX;
};

struct Block {
  const Kernels& table;
  BlockSize size;
  const Pixel* pixels;
  const Pixel* origin;  // the reference at offset (0, 0)
  Stride stride;
  int radius;
};

int length(Offset at) { return std::abs(at.x) + std::abs(at.y); }

BestOffset full_search(const Block& block) {
  BestOffset best;
  for (int y = -block.radius; y <= block.radius; ++y) {
    for (int x = -block.radius; x <= block.radius; x += 4) {
      const Pixel* first = block.origin + y * block.stride + x;
      const Pixel* const refs[] = {first, first + 1, first + 2, first + 3};
      int sads[4];
      block.table.sad_x4[block.size](block.pixels, refs, block.stride, sads);
      for (int i = 0; i < 4; ++i) {
        if (sads[i] > best.sad || x + i > block.radius) continue;
        if (sads[i] < best.sad || length({x + i, y}) < length(best.offset)) best = {{x + i, y}, sads[i]};
      }
    }
  }
  return best;
}

BestOffset fast_search(const Block& block, std::initializer_list<Offset> neighbours) {
  const Window window = {{-block.radius, -block.radius}, {block.radius, block.radius}};
  PatternSearch search(block.table, block.size, block.pixels, block.origin, block.stride, window,
                       [](Offset) { return 0; });
  search.start_at({0, 0});
  for (const Offset start : neighbours) search.start_at(start);
  search.star(block.radius);
  do {
    search.diamond(2 * block.radius);
  } while (search.corners());
  return {search.best(), search.cost()};
}

}  // namespace

void search_blocks(const Kernels& table, const Luma& luma, const Luma& reference, const BlockSearch& search,
                   int32_t* vectors, double* mads) {
  constexpr int kOverread = 32;  // vector kernels load whole registers
  const int size = kBlockWidth[search.size], radius = search.radius;
  const int stride = round_up(luma.width, size) + 2 * radius + kOverread;
  const int rows = round_up(luma.height, size) + 2 * radius;
  std::vector<Pixel> padded(static_cast<size_t>(stride) * rows);
  for (int y = 0; y < rows; ++y)
    reference.read(-radius, y - radius, stride, padded.data() + Stride{y} * stride);

  // Entry i + 1 is column i's latest offset: from this row on the left, and from the row above elsewhere.
  std::vector<Offset> found(blocks_in(luma.width, size) + 2);
  alignas(32) Pixel pixels[16 * kBlockStride] = {};
  for (int top = 0; top < luma.height; top += size) {
    for (int left = 0, i = 1; left < luma.width; left += size, ++i) {
      for (int y = 0; y < size; ++y) luma.read(left, top + y, size, pixels + y * kBlockStride);
      const Pixel* origin = padded.data() + Stride{top + radius} * stride + left + radius;
      const Block block = {table, search.size, pixels, origin, stride, radius};
      const BestOffset match =
          search.full ? full_search(block) : fast_search(block, {found[i - 1], found[i], found[i + 1]});
      found[i] = match.offset;
      *vectors++ = match.offset.x;
      *vectors++ = match.offset.y;
      *mads++ = static_cast<double>(match.sad) / (size * size);
    }
  }
}

}  // namespace mvrc
