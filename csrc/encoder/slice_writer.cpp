#include "encoder/slice_writer.hpp"

#include "runtime/plane.hpp"
#include "syntax/residual_syntax.hpp"

namespace mvrc {

MacroblockBits write_macroblock(CabacWriter& writer, const SliceState& slice, const Neighbours& around,
                                const Candidate& candidate) {
  writer.reserve_macroblock();
  const int64_t start = writer.bits();
  MacroblockSyntax syntax(writer, slice, around, candidate.mb);
  syntax.prediction();
  syntax.residual_header();
  const int64_t header_end = writer.bits();
  if (candidate.mb.type == MbType::kPcm) {
    Pixel samples[kMacroblockPixels];
    std::memcpy(samples, candidate.prediction, kChromaOffset);
    for (Stride plane = 0; plane < 2; ++plane) {
      copy_block<8>(samples + kChromaOffset + 64 * plane, 8, candidate.prediction + kChromaOffset + 8 * plane,
                    kBlockStride, 8);
    }
    writer.raw_bytes(samples, sizeof samples);
  } else if (candidate.mb.has_qp_delta()) {
    write_residual(writer, candidate.mb, candidate.residual, around);
  }
  return {static_cast<int>(header_end - start), static_cast<int>(writer.bits() - header_end)};
}

void SliceWriter::start(int first_mb, int qp) {
  open_ = true;
  slice_.first_mb = first_mb;
  slice_.qp = qp;
  state_.start_at(qp);
  writer_.start(initial_states(state_.type == SliceType::kI, qp));
}

MacroblockBits SliceWriter::write(const Candidate& candidate, int mb_x, int mb_y) {
  const int index = mb_y * mb_width_ + mb_x;
  if (index > slice_.first_mb) writer_.terminate(false);  // the previous macroblock's end_of_slice_flag
  const MacroblockBits bits = write_macroblock(
      writer_, state_, neighbours_of(macroblocks_, mb_width_, mb_x, mb_y, slice_.first_mb), candidate);
  state_.pass(candidate.mb);
  macroblocks_[index].qp = static_cast<uint8_t>(state_.last_qp);
  return bits;
}

SliceData SliceWriter::finish() {
  writer_.terminate(true);
  open_ = false;
  SliceData data{slice_.first_mb, slice_.qp, writer_.bins(), writer_.bytes()};
  finished_bits_ += 8 * static_cast<int64_t>(data.bytes.size());
  return data;
}

}  // namespace mvrc
