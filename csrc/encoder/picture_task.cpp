#include "encoder/picture_task.hpp"

#include <stdexcept>

namespace mvrc {
namespace {

constexpr int kMaxHorizontal = 2047;       // A.3
constexpr int kBitsBetweenLearning = 300;  // of texture: about what it takes to move the contexts

}  // namespace

PictureTask::PictureTask(Workspace space, CodingSettings settings, PictureRequest request)
    : Task(Kind::kCoding, space.mb_height),
      space_(std::move(space)),
      settings_(std::move(settings)),
      request_(std::move(request)) {
  if (request_.lists[0].empty() && !request_.lists[1].empty())
    throw std::invalid_argument("list 1 without list 0");
  for (const auto& list : request_.lists) {
    if (list.size() > kMaxListSize) throw std::invalid_argument("a reference list is too long");
    for (const ReferenceRequest& reference : list) {
      if (!reference.picture->referenced_) throw std::invalid_argument("that picture is no reference");
      reference.picture->unshelve();
    }
  }
  if (request_.wavefront && !request_.qp_control->follows_bits())
    stripes_ = Wavefront::stripes(space_.mb_width);
}

void PictureTask::link(const std::shared_ptr<PictureTask>& picture) {
  PictureTask* self = picture.get();
  Task* leader = self;
  if (self->stripes_ > 0) {
    leader = Wavefront::add_stripes(picture, self->stripes_, [self](int stripe, int row) {
      if (stripe == 0 && row == 0) self->begin();
      self->wavefront_->decide(stripe, row, [&](int column) { return self->request_at(column, row, 0); });
    });
  }
  const PictureRequest& request = self->request_;
  // After n steps a picture is interpolated down to line 16n − 23; a row reads 17 lines and the range below.
  const int lead = (self->settings_.max_down + 40 + 15) / 16;
  leader->depend_on(request.original);
  leader->depend_on(request.input);
  if (request.masking) leader->depend_on(request.masking);
  for (const auto& list : request.lists) {
    for (const ReferenceRequest& reference : list) {
      leader->depend_on(reference.picture, lead);
      if (reference.hints) leader->depend_on(reference.hints);
    }
  }
}

void PictureTask::shelve() {
  planes_ = ReferencePlanes(*space_.pool, planes_.picture(), false);
  shelved_ = true;
}

void PictureTask::unshelve() {
  if (!shelved_) return;
  planes_ = ReferencePlanes(*space_.pool, planes_.picture(), true);
  planes_.advance(*space_.table, 16 * space_.mb_height);
  shelved_ = false;
}

void PictureTask::begin() {
  const int count = space_.macroblocks();
  planes_ =
      ReferencePlanes(*space_.pool, Planes(*space_.pool, space_.mb_width, space_.mb_height), referenced_);
  macroblock_memory_ = space_.pool->take(sizeof(Macroblock) * count);
  macroblocks_ = reinterpret_cast<Macroblock*>(macroblock_memory_.get());
  errors_.resize(count);
  if (request_.keeps_details)
    result_.prediction = Plane(*space_.pool, 16 * space_.mb_width, 16 * space_.mb_height, kLumaMargin);

  references_.range = {{-kMaxHorizontal, -settings_.max_up}, {kMaxHorizontal, settings_.max_down}};
  for (int list = 0; list < 2; ++list) {
    for (const ReferenceRequest& wanted : request_.lists[list]) {
      const PictureTask& picture = *wanted.picture;
      const Weight weight = wanted.hints && wanted.hint_scale == 1 ? wanted.hints->weight() : Weight{};
      references_.lists[list][references_.sizes[list]++] = {
          &picture.planes_,
          picture.macroblocks_,
          picture.errors_.data(),
          wanted.inter_view,
          weight,
          wanted.hints ? wanted.hints->matches().data() : nullptr,
          wanted.hint_scale};
      result_.weights[list].push_back(weight);
    }
  }
  const SliceType type = references_.sizes[1] > 0   ? SliceType::kB
                         : references_.sizes[0] > 0 ? SliceType::kP
                                                    : SliceType::kI;
  const CodedArea area{.space = &space_,
                       .steps = settings_.steps.get(),
                       .masking = request_.masking.get(),
                       .references = &references_,
                       .source = &request_.input->planes(),
                       .picture = &planes_.picture(),
                       .macroblocks = macroblocks_,
                       .errors = errors_.data(),
                       .kind = {type, {references_.sizes[0], references_.sizes[1]}, 0, false}};
  if (stripes_ > 0) {
    wavefront_ = std::make_unique<Wavefront>(area, request_.effort, stripes_);
  } else {
    coder_ = std::make_unique<MacroblockCoder>(area, request_.effort, kPcmBits);
  }
  writer_ = std::make_unique<SliceWriter>(area.kind, macroblocks_, space_.mb_width);
  deblocker_ = std::make_unique<Deblocker>(*space_.table, references_, planes_.picture(), macroblocks_,
                                           space_.mb_width, *settings_.steps, settings_.deblock_offset);
}

// Deblocking runs a row behind, so intra prediction finds its neighbours unfiltered in the picture itself.
void PictureTask::run_step(int row) {
  if (row == 0 && stripes_ == 0) begin();
  stripes_ > 0 ? write_decided_row(row) : code_row(row);
  if (row + 1 == space_.mb_height || std::ranges::binary_search(settings_.slice_rows, row + 1))
    result_.slices.push_back(writer_->finish());
  if (row > 0) {
    deblocker_->filter_row(row - 1);
    complete_rows(16 * row - 4);
  }
  if (row + 1 < space_.mb_height) return;
  deblocker_->filter_row(row);
  complete_rows(16 * space_.mb_height);
  wavefront_.reset();
  coder_.reset();
  writer_.reset();
  deblocker_.reset();
  request_ = {};  // or each picture would keep all of its ancestors alive
}

int PictureTask::first_mb_of_slice(int row) const {
  const auto after = std::ranges::upper_bound(settings_.slice_rows, row);
  return after == settings_.slice_rows.begin() ? 0 : after[-1] * space_.mb_width;
}

MacroblockRequest PictureTask::request_at(int column, int row, int64_t bits_so_far) const {
  const int index = row * space_.mb_width + column;
  const int first_mb = first_mb_of_slice(row);
  return {.mb_x = column,
          .mb_y = row,
          .first_mb = first_mb,
          .qp = request_.qp_control->next(index, bits_so_far),
          .follows = index > first_mb,
          .flexible = request_.qp_control->flexible(),
          .large_modes_only = !request_.large_modes_only.empty() && request_.large_modes_only[index] != 0};
}

void PictureTask::code_row(int row) {
  for (int column = 0; column < space_.mb_width; ++column) {
    const MacroblockRequest request = request_at(column, row, writer_->bits());
    if (!request.follows) writer_->start(request.first_mb, whole_qp(request.qp));
    if (!request.follows || unlearnt_bits_ >= kBitsBetweenLearning) {
      coder_->price_by(writer_->states());
      unlearnt_bits_ = 0;
    }
    const MacroblockOutcome outcome = coder_->code(request);
    unlearnt_bits_ += write(coder_->decided(), outcome, column, row);
  }
}

void PictureTask::write_decided_row(int row) {
  const int first_mb = first_mb_of_slice(row);
  wavefront_->hand_over(row, writer_->states(), [&](int column, const Wavefront::Decided& decided) {
    if (row * space_.mb_width + column == first_mb) writer_->start(first_mb, decided.outcome.qp);
    write(decided.candidate, decided.outcome, column, row);
  });
}

// Returns the bits of its texture.
int PictureTask::write(const Candidate& candidate, const MacroblockOutcome& outcome, int column, int row) {
  const MacroblockBits bits = writer_->write(candidate, column, row);
  result_.texture_bits += bits.texture;
  result_.qp_sum += outcome.qp;
  result_.sad += outcome.sad;
  if (request_.keeps_details) {
    result_.details.push_back({bits, outcome});
    copy_block<16>(result_.prediction.at(16 * column, 16 * row), result_.prediction.stride(),
                   candidate.prediction, kBlockStride, 16);
  }
  return bits.texture;
}

void PictureTask::complete_rows(int final_rows) {
  planes_.advance(*space_.table, final_rows);
  const Plane& original = request_.original->planes().luma;
  const Plane& coded = planes_.picture().luma;
  const int top = measured_rows_;
  measured_rows_ = std::min(final_rows, space_.height);
  const int whole_columns = space_.width & ~15;
  for (int x = 0; x < whole_columns; x += 16) {
    result_.luma_error += space_.table->ssd(original.at(x, top), original.stride(), coded.at(x, top),
                                            coded.stride(), measured_rows_ - top);
  }
  for (int y = top; y < measured_rows_; ++y) {
    for (int x = whole_columns; x < space_.width; ++x) {
      const int64_t difference = *original.at(x, y) - *coded.at(x, y);
      result_.luma_error += difference * difference;
    }
  }
}

}  // namespace mvrc
