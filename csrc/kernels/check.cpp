#include "kernels/check.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cstring>
#include <functional>
#include <memory>
#include <random>

#include "kernels/intra_modes.hpp"

namespace mvrc {
namespace {

constexpr Stride kStride = 128;
constexpr Stride kCentre = 16 * kStride + 33;

// Everything that a kernel may read or write.
struct Arena {
  alignas(32) Pixel blocks[3][kMacroblockPixels + 32];
  Pixel planes[4][48 * kStride];
  int16_t words[320];
  int16_t thresholds[64];
  int results[32];
  uint64_t masks[4];
  IntraEdge edge;
  EdgeStrength strength;
  int dx, dy;
  float maps[17 * kStride];
  int32_t columns[12 * kMatchChunk];

  Pixel* at(int plane) { return planes[plane] + kCentre; }
};

void randomise(Arena& arena, int round) {
  std::mt19937 random(static_cast<uint32_t>(round));
  const auto below = [&](int limit) { return static_cast<int>(random() % static_cast<uint32_t>(limit)); };
  const int base = below(256);
  const int spread = 1 + below(12);
  const auto pixel = [&] {
    if (round % 4 == 0) return static_cast<Pixel>(below(256));
    return round % 4 == 1 ? static_cast<Pixel>(255 * below(2))
                          : clip_pixel(base + below(2 * spread) - spread);
  };
  std::memset(&arena, 0, sizeof arena);
  for (auto& block : arena.blocks) std::ranges::generate(block, pixel);
  for (auto& plane : arena.planes) std::ranges::generate(plane, pixel);
  std::ranges::generate(arena.edge.padded, pixel);
  if (round == 1) {  // the largest difference there is
    std::ranges::fill(arena.blocks[0], 255);
    std::ranges::fill(arena.blocks[1], 0);
    for (auto& plane : arena.planes) std::ranges::fill(plane, 0);
  }
  std::ranges::generate(arena.words, [&] { return static_cast<int16_t>(below(1800) - 900); });
  std::ranges::generate(arena.thresholds, [&] { return static_cast<int16_t>(below(300)); });
  arena.edge.has_left = below(4) != 0;
  arena.edge.has_top = below(4) != 0;
  arena.strength.alpha = below(256);
  arena.strength.beta = below(19);
  std::ranges::generate(arena.strength.tc0, [&] { return static_cast<int8_t>(below(3) * below(13) - 1); });
  arena.dx = below(8);
  arena.dy = below(8);
  std::ranges::generate(arena.maps, [&] { return static_cast<float>(1 + below(999)) / 50; });
}

using Call = std::function<void(const Kernels&, Arena&)>;
using Calls = std::vector<std::pair<std::string, Call>>;
#define MVRC_CALL(name, ...) calls.emplace_back(name, [=](const Kernels& k, Arena& a) { __VA_ARGS__; })

void add_block_calls(Calls& calls, int size) {
  const std::string shape = std::array{" 16x16", " 16x8", " 8x16", " 8x8"}[size];
  MVRC_CALL("sad" + shape, a.results[0] = k.sad[size](a.blocks[0], a.at(0), kStride));
  MVRC_CALL("sad_x4" + shape, const Pixel* refs[] = {a.at(0), a.at(1), a.at(2), a.at(3)};
            k.sad_x4[size](a.blocks[0], refs, kStride, a.results));
  MVRC_CALL("satd" + shape, a.results[0] = k.satd[size](a.blocks[0], a.at(0), a.at(1), kStride));
  MVRC_CALL("sad_of_average" + shape,
            a.results[0] = k.sad_of_average[size](a.blocks[0], a.at(0), a.at(1), kStride));
  MVRC_CALL("average" + shape, k.average[size](a.blocks[0], a.at(0), a.at(1), kStride));
  MVRC_CALL("weigh" + shape, k.weigh[size](a.blocks[0], a.blocks[1], a.blocks[2], 8 + 8 * a.dx, 8 + 8 * a.dy,
                                           a.strength.alpha - 128));
  MVRC_CALL("average_chroma" + shape, k.average_chroma[size](a.blocks[0], a.blocks[1]));
  MVRC_CALL("chroma" + shape, k.chroma[size](a.blocks[0], a.at(0), a.at(1), kStride, a.dx, a.dy));
}

void add_deblock_calls(Calls& calls, int direction) {
  const std::string name = direction == kVerticalEdge ? " vertical" : " horizontal";
  MVRC_CALL("deblock_luma" + name, k.deblock_luma[direction](a.at(0), kStride, a.strength));
  MVRC_CALL("deblock_luma_strong" + name, k.deblock_luma_strong[direction](a.at(0), kStride, a.strength));
  MVRC_CALL("deblock_chroma" + name, k.deblock_chroma[direction](a.at(0), a.at(1), kStride, a.strength));
  MVRC_CALL("deblock_chroma_strong" + name,
            k.deblock_chroma_strong[direction](a.at(0), a.at(1), kStride, a.strength));
}

template <int kSize>
void call_intra(const Kernels& k, Arena& a) {
  Pixel* samples = a.edge.padded + IntraEdge::kFirst;
  samples[-1] = samples[0];
  samples[3 * kSize + 1] = samples[3 * kSize];
  IntraPredictions out;
  (kSize == 4 ? k.intra4 : k.intra8)(out, a.edge, a.blocks[0]);
  for (int mode = 0; mode < kIntraModes; ++mode) {  // the slots of unused modes are free to differ
    a.words[mode] = static_cast<int16_t>(out.costs[mode]);
    for (int y = 0; y < kSize; ++y) {
      std::memcpy(a.at(0) + y * kStride + Stride{mode} * kSize,
                  out.pixels + intra_offset(kSize, mode) + y * kBlockStride, kSize);
    }
  }
}

void call_match_row(const Kernels& k, Arena& a) {
  int32_t differences[2 * kMatchChunk], sums[2 * kMatchChunk], ranks[kMatchChunk];
  for (int x = 0; x < 2 * kMatchChunk; ++x) {
    differences[x] = (a.at(0)[x] - a.at(1)[x]) * kMatchChunk;
    sums[x] = a.at(0)[x] + a.at(1)[x];
    ranks[x / 2] = x / 2;
  }
  std::ranges::fill(a.columns, 0);
  k.match_row({differences, sums, differences + 20, sums + 20, ranks, a.columns, a.results, 8, 5});
}

void call_bjnd_row(const Kernels& k, Arena& a) {
  const Pixel* rows[] = {a.at(0), a.at(1), a.at(2), a.at(3), a.blocks[0], a.blocks[1]};
  alignas(32) int16_t scratch[kColumnParts][64 + 2 * kColumnMargin] = {};
  ColumnParts parts;
  for (int part = 0; part < kColumnParts; ++part) parts[part] = scratch[part] + kColumnMargin;
  k.bjnd_row(rows, 64, parts, a.maps);
}

void add_perception_calls(Calls& calls) {
  for (const JndDomain domain : {JndDomain::kDct, JndDomain::kPixel}) {
    MVRC_CALL(domain == JndDomain::kDct ? "jnd_tile dct" : "jnd_tile pixel",
              k.jnd_tile(a.at(0), kStride, a.maps, domain, a.maps + kStride, kStride,
                         reinterpret_cast<BlockClass*>(a.blocks[0])));
  }
  calls.emplace_back("bjnd_row", call_bjnd_row);
  MVRC_CALL("bjnd_noise", std::copy_n(a.maps + 64, 64, a.maps + kStride);
            k.bjnd_noise(a.maps, 64, a.maps + kStride));
  for (const ErrorNorm norm : {kAbsoluteError, kSquaredError}) {
    const std::string name = norm == kAbsoluteError ? " absolute" : " squared";
    MVRC_CALL("error_sums" + name, k.error_sums[norm]({a.at(0), kStride, a.at(1), kStride}, a.maps));
    MVRC_CALL("visible_sums" + name,
              k.visible_sums[norm]({a.at(0), kStride, a.at(1), kStride}, a.maps + 16, kStride, a.maps));
  }
  calls.emplace_back("match_row", call_match_row);
}

Calls all_calls() {
  Calls calls;
  for (int size = 0; size < kBlockSizes; ++size) add_block_calls(calls, size);
  MVRC_CALL("sad_run", k.sad_run(a.blocks[0], a.at(0), kStride, reinterpret_cast<uint16_t*>(a.words)));
  MVRC_CALL("satd_quadrants", k.satd_quadrants(a.blocks[0], a.at(0), a.at(1), kStride, a.results));
  MVRC_CALL("ssd", a.results[0] = k.ssd(a.blocks[0], kBlockStride, a.at(0), kStride, 24));
  MVRC_CALL("quarter_sums", QuarterSums sums; k.quarter_sums(a.blocks[0], a.blocks[1], sums);
            std::memcpy(a.results, &sums, sizeof sums));
  MVRC_CALL("quadrant_sums", QuadrantSums sums; k.quadrant_sums(a.blocks[0], a.blocks[1], sums);
            std::memcpy(a.words, &sums, sizeof sums));
  MVRC_CALL("moments", k.moments(a.at(0), kStride, 64, a.results, a.results + 16));
  MVRC_CALL("bilinear", k.bilinear(a.blocks[0], a.at(0), kStride, a.dx, a.dy));
  MVRC_CALL("half_sample", int16_t scratch[96];
            k.half_sample(a.at(1), a.at(2), a.at(3), a.at(0), kStride, 48 + 16 * (a.dx % 2), scratch));
  MVRC_CALL("halve", k.halve(a.at(1), a.at(0), kStride, 32));
  MVRC_CALL("accumulate", const int weights[] = {a.dx, a.dy};
            k.accumulate(a.words, a.blocks[0], a.blocks[1], 8, weights, a.strength.beta));
  MVRC_CALL("blend", const int scales[] = {100 * a.dx, 100 * a.dy};
            k.blend(a.blocks[0], a.words, 8, scales, a.strength.beta));
  MVRC_CALL("forward4", a.masks[0] = k.forward4(a.words, a.blocks[0], a.blocks[1], a.thresholds));
  MVRC_CALL("forward4_row", a.masks[0] = k.forward4_row(a.words, a.blocks[0], a.blocks[1], a.thresholds));
  MVRC_CALL("forward8", a.masks[0] = k.forward8(a.words, a.blocks[0], a.blocks[1], a.thresholds));
  MVRC_CALL("forward8_luma", k.forward8_luma(a.words, a.blocks[0], a.blocks[1], a.thresholds, a.masks));
  MVRC_CALL("inverse4", k.inverse4(a.at(0), kStride, a.words));
  MVRC_CALL("inverse4_row", k.inverse4_row(a.at(0), kStride, a.words));
  MVRC_CALL("inverse8", k.inverse8(a.at(0), kStride, a.words));
  MVRC_CALL("inverse8_row", k.inverse8_row(a.at(0), kStride, a.words));
  calls.emplace_back("intra4", call_intra<4>);
  calls.emplace_back("intra8", call_intra<8>);
  MVRC_CALL("gradient", k.gradient(a.blocks[0], a.words, a.words + 16, 16));
  add_deblock_calls(calls, kVerticalEdge);
  add_deblock_calls(calls, kHorizontalEdge);
  add_perception_calls(calls);
  return calls;
}

double time_call(const Call& call, const Kernels& table, Arena& arena) {
  constexpr int kRepeats = 2000;
  double best = 1e18;
  for (int attempt = 0; attempt < 9; ++attempt) {
    const auto start = std::chrono::steady_clock::now();
    for (int i = 0; i < kRepeats; ++i) call(table, arena);
    best = std::min(
        best, std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start).count());
  }
  return best / kRepeats;
}

}  // namespace

std::vector<KernelCheck> check_kernels(const Kernels& candidate, int rounds, bool timed) {
  const Kernels definition = kernels_for(SimdLevel::kScalar);
  const Calls calls = all_calls();
  std::vector<Arena> arenas(3);
  std::vector<KernelCheck> checks;
  checks.reserve(calls.size());
  for (const auto& [name, call] : calls) checks.push_back({name, true, 0});
  for (int round = 0; round < rounds; ++round) {
    randomise(arenas[0], round);
    for (size_t i = 0; i < calls.size(); ++i) {
      std::memcpy(&arenas[1], arenas.data(), sizeof(Arena));
      std::memcpy(&arenas[2], arenas.data(), sizeof(Arena));
      calls[i].second(definition, arenas[1]);
      calls[i].second(candidate, arenas[2]);
      const auto* expected = reinterpret_cast<const char*>(&arenas[1]);
      if (std::memcmp(expected, reinterpret_cast<const char*>(&arenas[2]), sizeof(Arena)) != 0)
        checks[i].matches = false;
      if (timed && round == rounds - 1)
        checks[i].nanoseconds = time_call(calls[i].second, candidate, arenas[2]);
    }
  }
  return checks;
}

}  // namespace mvrc
