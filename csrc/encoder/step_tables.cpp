#include "encoder/step_tables.hpp"

#include <cmath>
#include <stdexcept>

namespace mvrc {
namespace {

// Below this share of a step, a level of 1 never repays its bits.
constexpr float kCandidateShare = 0.58F;
constexpr int kFlatWeight = 16;

// The share of each DCT basis vector's energy that lies in the means of 2, 4 and 8 samples. The basis of
// the 4×4 transform is every second one.
constexpr float kInMeans[3][8] = {{1, 0.962F, 0.854F, 0.691F, 0, 0.309F, 0.146F, 0.038F},
                                  {1, 0.821F, 0, 0.101F, 0, 0.045F, 0, 0.033F},
                                  {1, 0, 0, 0, 0, 0, 0, 0}};

// Table 8-15
int chroma_qp_of(int index) {
  constexpr int kFrom30[] = {29, 30, 31, 32, 32, 33, 34, 34, 35, 35, 36,
                             36, 37, 37, 37, 38, 38, 38, 39, 39, 39, 39};
  return index < 30 ? index : kFrom30[index - 30];
}

// 8.5.9
int norm_adjust(int qp, int size, int u, int v) {
  constexpr int kSmall[6][3] = {{10, 16, 13}, {11, 18, 14}, {13, 20, 16},
                                {14, 23, 18}, {16, 25, 20}, {18, 29, 23}};
  constexpr int kLarge[6][6] = {{20, 18, 32, 19, 25, 24}, {22, 19, 35, 21, 28, 26}, {26, 23, 42, 24, 33, 31},
                                {28, 25, 45, 26, 35, 33}, {32, 28, 51, 30, 40, 38}, {36, 32, 58, 34, 46, 43}};
  constexpr int kLargeColumn[4][4] = {{0, 3, 4, 3}, {3, 1, 5, 1}, {4, 5, 2, 5}, {3, 1, 5, 1}};
  return size == 8 ? kLarge[qp % 6][kLargeColumn[u % 4][v % 4]] : kSmall[qp % 6][u % 2 == v % 2 ? u % 2 : 2];
}

StepTable make_table(int qp, int size, const std::vector<int>& list, const Tuning& tuning) {
  if (!list.empty() && std::ssize(list) != int64_t{size} * size)
    throw std::invalid_argument("a scaling list has the wrong length");
  // Squared lengths of the basis vectors, by frequency modulo 4.
  constexpr float kForward4[4] = {4, 10, 4, 10};
  constexpr float kInverse4[4] = {4, 2.5F, 4, 2.5F};
  constexpr float kBoth8[4] = {8, 9.03125F, 5, 9.03125F};
  const float* forward = size == 8 ? kBoth8 : kForward4;
  const float* inverse = size == 8 ? kBoth8 : kInverse4;
  StepTable table{};
  for (int at = 0; at < size * size; ++at) {
    const int u = at / size;
    const int v = at % size;
    const int weight_scale = list.empty() ? kFlatWeight : list[v * size + u];
    table.level_scale[at] = weight_scale * norm_adjust(qp, size, u, v) << (qp / 6);
    const float step = static_cast<float>(table.level_scale[at]) *
                       std::sqrt(inverse[u % 4] * inverse[v % 4]) / (size == 8 ? 4096.0F : 1024.0F);
    const float output_step = step * std::sqrt(forward[u % 4] * forward[v % 4]);
    table.to_levels[at] = 1 / output_step;
    table.step_squared[at] = step * step;
    table.thresholds[at] = static_cast<int16_t>(std::min(kCandidateShare * output_step, 32767.0F));

    const auto in_means = [&](int scale) {
      return kInMeans[scale][u * 8 / size] * kInMeans[scale][v * 8 / size];
    };
    // A 4×4 block's mean is a quarter of its 8×8 block's.
    table.coarse[at] = tuning.weight_of_2x2 * in_means(0) + tuning.weight_of_4x4 * in_means(1) +
                       tuning.weight_of_8x8 * in_means(2) * (size == 8 ? 1 : 0.25F);
    table.texture[at] = 1 - in_means(1);
  }
  return table;
}

}  // namespace

StepTables::StepTables(const Quantisation& quantisation, const Tuning& tuning) {
  for (int qp = 0; qp <= kMaxQp; ++qp) {
    const int chroma_qp = chroma_qp_of(std::clamp(qp + quantisation.chroma_qp_offset, 0, kMaxQp));
    by_qp_.push_back({make_table(qp, 4, quantisation.luma4, tuning),
                      make_table(qp, 8, quantisation.luma8, tuning),
                      make_table(chroma_qp, 4, quantisation.chroma4, tuning), chroma_qp});
  }
}

}  // namespace mvrc
