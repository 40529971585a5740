#include "encoder/contrast.hpp"

#include <array>
#include <cmath>

#include "kernels/portable_math.hpp"

namespace mvrc {
namespace {

constexpr float kQpOfGain = 30;
constexpr float kMostGain = 0.1F;
constexpr int kMeansLevel = 2;  // of the pyramid: the means of 8×8 pixels
constexpr int kOne = 64;        // a grey level

std::array<float, 256> deviation_by_flatness() {
  std::array<float, 256> deviations{};
  for (int flatness = 0; flatness < 256; ++flatness)
    deviations[flatness] = 1 / std::sqrt(inverse_variance(flatness));
  return deviations;
}

// A row of four means, interpolated to the 16 pixels between the middle two's outer edges. Times 16.
void widen_means(const Pixel* means, int16_t* row) {
  for (int x = 0; x < 16; ++x) {
    const int right = (2 * x + 9) % 16;
    row[x] = static_cast<int16_t>(means[(x + 4) / 8] * (16 - right) + means[(x + 4) / 8 + 1] * right);
  }
}

}  // namespace

void restore_contrast(const MaskingTask& masking, int mb_x, int mb_y, float qp, Pixel* luma) {
  const Tuning& settings = masking.settings();
  const Source& picture = masking.picture();
  const float gain = std::min(settings.contrast_gain * portable_exp2((qp - kQpOfGain) / 6), kMostGain);
  const auto scale = static_cast<int16_t>(gain * 65536);

  const Texture& texture = picture.texture().macroblocks[mb_y * picture.space().mb_width + mb_x];
  static const std::array<float, 256> deviations = deviation_by_flatness();
  int16_t reaches[16];
  for (int block = 0; block < 16; ++block) {
    reaches[block] = static_cast<int16_t>(
        kOne * std::min(settings.contrast_reach * deviations[texture.flatness[block]], 255.0F));
  }
  int16_t means[4][16];
  for (int row = 0; row < 4; ++row)
    widen_means(picture.levels()[kMeansLevel].plane.at(2 * mb_x - 1, 2 * mb_y - 1 + row), means[row]);

  for (int top = 0; top < 16; top += 4) {
    int16_t reach[16];
    for (int x = 0; x < 16; ++x) reach[x] = reaches[top + x / 4];
    const int16_t* above = means[(top + 4) / 8];
    const int16_t* below = means[(top + 4) / 8 + 1];
    for (int y = top; y < top + 4; ++y) {
      const int lower = (2 * y + 9) % 16;
      Pixel* row = luma + y * kBlockStride;
      // In 16 bits throughout, so that the compiler vectorises it.
      for (int x = 0; x < 16; ++x) {
        const auto mean = static_cast<uint16_t>(above[x] * (16 - lower) + below[x] * lower);
        const auto distance = static_cast<int16_t>(kOne * row[x] - mean / 4);
        const int16_t counted = std::max(std::min(distance, reach[x]), static_cast<int16_t>(-reach[x]));
        const auto change = static_cast<int16_t>(counted * scale >> 16);
        const auto moved = static_cast<int16_t>(row[x] + (static_cast<int16_t>(change + kOne / 2) >> 6));
        row[x] = static_cast<Pixel>(std::max<int16_t>(std::min<int16_t>(moved, 255), 0));
      }
    }
  }
}

}  // namespace mvrc
