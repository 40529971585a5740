#include <array>

#include "perception/maps.hpp"

namespace mvrc {
namespace {

constexpr int kTileWidth = 16 * kTileBlocks;

// Gives a plane's tiles in place where it can. Outside the picture they hold `outside`.
template <typename T>
class Tiles {
 public:
  Tiles(const Strided<T>& plane, T outside) : plane_(plane), outside_(outside) {}

  Rows<T> at(int left, int top) {
    if (const Rows<T> rows = plane_.in_place(left, top, kTileWidth, 16); rows.first != nullptr) return rows;
    copy_.fill(outside_);
    for (int y = 0; y < std::min(16, plane_.height - top); ++y)
      plane_.read(left, top + y, std::min(kTileWidth, plane_.width - left), &copy_[y * kTileWidth]);
    return {copy_.data(), kTileWidth};
  }

 private:
  Strided<T> plane_;
  T outside_;
  std::array<T, 16 * kTileWidth> copy_{};
};

}  // namespace

void macroblock_errors(const Kernels& kernels, const Luma& first, const Luma& second,
                       const Strided<float>* jnd, ErrorNorm norm, double* out) {
  Tiles<Pixel> first_tiles(first, 0), second_tiles(second, 0);  // equal, so they add nothing to any sum
  Tiles<float> jnd_tiles(jnd != nullptr ? *jnd : Strided<float>(), 1);
  float sums[kTileBlocks];
  for (int top = 0; top < first.height; top += 16) {
    for (int left = 0; left < first.width; left += kTileWidth) {
      const Rows<Pixel> a = first_tiles.at(left, top), b = second_tiles.at(left, top);
      const ErrorTile tile = {a.first, a.stride, b.first, b.stride};
      if (jnd != nullptr) {
        const Rows<float> limits = jnd_tiles.at(left, top);
        kernels.visible_sums[norm](tile, limits.first, limits.stride, sums);
      } else {
        kernels.error_sums[norm](tile, sums);
      }
      const int count = std::min(kTileBlocks, blocks_in(first.width - left, 16));
      out = std::copy_n(sums, count, out);
    }
  }
}

}  // namespace mvrc
