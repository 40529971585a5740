#include "lookahead/direction_probe.hpp"

#include "search/subsample_search.hpp"

namespace mvrc {
namespace {

constexpr int kSamplesAcross = 8;
constexpr int kPatch = 32;  // the side of what is interpolated,
constexpr int kBorder = 8;  // and its part around the macroblock
constexpr int kNegligibleSad = 48;

}  // namespace

DirectionProbe::DirectionProbe(const std::shared_ptr<Source>& picture,
                               const std::shared_ptr<Source>& previous,
                               const std::shared_ptr<MotionField>& coarse)
    : Task(Kind::kAnalysis, 1), picture_(picture.get()), previous_(previous.get()), coarse_(coarse.get()) {
  depend_on(picture);
  depend_on(previous);
  depend_on(coarse);
}

void DirectionProbe::run_step(int /*step*/) {
  const Workspace& space = picture_->space();
  if (std::min(space.mb_width, space.mb_height) < kSamplesAcross) return;
  const Plane& own = picture_->planes().luma;
  const Plane& earlier = previous_->planes().luma;
  for (int sample = 0; sample < kSamplesAcross * kSamplesAcross; ++sample) {
    const int column = (2 * (sample % kSamplesAcross) + 1) * space.mb_width / (2 * kSamplesAcross);
    const int row = (2 * (sample / kSamplesAcross) + 1) * space.mb_height / (2 * kSamplesAcross);
    const Mv mv =
        coarse_->matches()[row / 2 * picture_->levels()[1].columns + column / 2].mv;  // in half samples
    const Offset at{16 * column, 16 * row};
    const int forward = least_sad(own, earlier, at, {mv.x / 2, mv.y / 2});
    const int backward = least_sad(earlier, own, at, {-mv.x / 2, -mv.y / 2});
    forward_lead_ += portable_log2(static_cast<float>(backward + kNegligibleSad) /
                                   static_cast<float>(forward + kNegligibleSad));
  }
  forward_lead_ /= kSamplesAcross * kSamplesAcross;
}

int DirectionProbe::least_sad(const Plane& luma, const Plane& reference, Offset at, Offset start) const {
  const Workspace& space = picture_->space();
  const Kernels& table = *space.table;
  alignas(32) Pixel block[kChromaOffset];
  copy_block<16>(block, kBlockStride, luma.at(at.x, at.y), luma.stride(), 16);
  const Window inside{{kBorder - at.x, kBorder - at.y},
                      {luma.width() - kPatch + kBorder - at.x, luma.height() - kPatch + kBorder - at.y}};
  const VectorPrice unpriced;
  PatternSearch whole(table, k16x16, block, reference.at(at.x, at.y), reference.stride(), inside, unpriced);
  whole.start_at(start);
  whole.start_at({});
  whole.diamond(8);

  const Planes patch(*space.pool, kPatch / 16, kPatch / 16);
  const Pixel* corner = reference.at(at.x + whole.best().x - kBorder, at.y + whole.best().y - kBorder);
  patch.luma.fill({corner, reference.stride(), kPatch, kPatch});
  ReferencePlanes interpolated(*space.pool, patch, true);
  interpolated.advance(table, kPatch);
  SubsampleSearch search({{-2, -2}, {2, 2}}, unpriced, [&](Mv mv) {
    const SamplePair samples = interpolated.luma(4 * kBorder + mv.x, 4 * kBorder + mv.y);
    return table.sad_of_average[k16x16](block, samples.a, samples.b, interpolated.stride());
  });
  search.offer({});
  search.step(2, true);
  search.descend(3);
  return search.cost();
}

}  // namespace mvrc
