#include "encoder/picture_task.hpp"

#include <stdexcept>

namespace mvrc {
namespace {

constexpr int kMaxHorizontal = 2047;  // A.3

}  // namespace

PictureTask::PictureTask(Workspace space, CodingSettings settings, PictureRequest request)
    : Task(Kind::kCoding, space.mb_height),
      space_(std::move(space)),
      settings_(std::move(settings)),
      request_(std::move(request)) {
  if (request_.lists[0].empty() && !request_.lists[1].empty())
    throw std::invalid_argument("list 1 without list 0");
  // After n steps a picture is interpolated down to line 16n − 23; a row reads 17 lines and the range below.
  const int lead = (settings_.max_down + 40 + 15) / 16;
  depend_on(request_.original);
  depend_on(request_.input);
  if (request_.masking) depend_on(request_.masking);
  for (const auto& list : request_.lists) {
    if (list.size() > kMaxListSize) throw std::invalid_argument("a reference list is too long");
    for (const ReferenceRequest& reference : list) {
      if (!reference.picture->referenced_) throw std::invalid_argument("that picture is no reference");
      reference.picture->unshelve();
      depend_on(reference.picture, lead);
      if (reference.hints) depend_on(reference.hints);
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
    result_.prediction = Plane(*space_.pool, 16 * space_.mb_width, 16 * space_.mb_height);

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
  coder_ = std::make_unique<MacroblockCoder>(space_, request_.effort, *settings_.steps, type,
                                             request_.masking.get(), references_, request_.input->planes(),
                                             planes_.picture(), macroblocks_);
  deblocker_ = std::make_unique<Deblocker>(*space_.table, references_, planes_.picture(), macroblocks_,
                                           space_.mb_width, *settings_.steps, settings_.deblock_offset);
}

// Deblocking runs a row behind, so intra prediction finds its neighbours unfiltered in the picture itself.
void PictureTask::run_step(int row) {
  if (row == 0) begin();
  code_row(row);
  if (row > 0) {
    deblocker_->filter_row(row - 1);
    complete_rows(16 * row - 4);
  }
  if (row + 1 < space_.mb_height) return;
  deblocker_->filter_row(row);
  complete_rows(16 * space_.mb_height);
  coder_.reset();
  deblocker_.reset();
  request_ = {};  // or each picture would keep all of its ancestors alive
}

void PictureTask::code_row(int row) {
  QpControl& control = *request_.qp_control;
  for (int column = 0; column < space_.mb_width; ++column) {
    const int index = row * space_.mb_width + column;
    const float qp = control.next(index, finished_slice_bits_ + coder_->bits_in_slice());
    const bool large_only = !request_.large_modes_only.empty() && request_.large_modes_only[index] != 0;
    const MacroblockCost cost = coder_->code(column, row, qp, control.flexible(), large_only);
    errors_[index] = coder_->last_error();
    result_.texture_bits += cost.texture_bits;
    result_.qp_sum += cost.qp;
    result_.sad += cost.sad;
    if (!request_.keeps_details) continue;
    result_.details.push_back(cost);
    copy_block<16>(result_.prediction.at(16 * column, 16 * row), result_.prediction.stride(),
                   coder_->last_prediction(), kBlockStride, 16);
  }
  if (row + 1 == space_.mb_height || std::ranges::binary_search(settings_.slice_rows, row + 1)) {
    result_.slices.push_back(coder_->finish_slice());
    finished_slice_bits_ += 8 * static_cast<int64_t>(result_.slices.back().bytes.size());
  }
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
