// Encodes one picture, a macroblock row a step. Pictures that predict from it follow a few rows behind.
#pragma once

#include "encoder/deblocking.hpp"
#include "encoder/qp_control.hpp"
#include "encoder/wavefront.hpp"

namespace mvrc {

class PictureTask;

// What every picture of a stream is coded with.
struct CodingSettings {
  std::vector<int> slice_rows;  // the first row of each slice
  int max_up = 0;               // the vertical range of vectors, in pixels
  int max_down = 0;
  int deblock_offset = 0;  // slice_alpha_c0_offset_div2 and slice_beta_offset_div2
  std::shared_ptr<const StepTables> steps;
};

struct ReferenceRequest {
  std::shared_ptr<PictureTask> picture;
  std::shared_ptr<MotionField> hints;  // may be null
  float hint_scale = 1;                // at 1 the field's weight applies too
  bool inter_view = false;
};

struct PictureRequest {
  std::shared_ptr<Source> original;
  std::shared_ptr<InputTask> input;      // the original, or a filtered version of it
  std::shared_ptr<MaskingTask> masking;  // of the original; may be null
  std::vector<ReferenceRequest> lists[2];
  std::shared_ptr<QpControl> qp_control;
  Effort effort;
  std::vector<uint8_t> large_modes_only;  // for each macroblock, or empty
  bool referenced = false;
  bool keeps_details = false;
  bool wavefront = false;  // several rows at once, unless the QPs follow the bits
};

struct MacroblockCost {
  MacroblockBits bits;
  MacroblockOutcome outcome;
};

struct PictureResult {
  std::vector<SliceData> slices;
  std::vector<Weight> weights[2];
  int64_t texture_bits = 0;
  int64_t qp_sum = 0;
  int64_t sad = 0;
  int64_t luma_error = 0;  // squared, against the original, within the cropped picture
  std::vector<MacroblockCost> details;
  Plane prediction;  // with the details
};

class PictureTask : public Task {
 public:
  PictureTask(Workspace space, CodingSettings settings, PictureRequest request);
  // To be called once, before the task is submitted.
  static void link(const std::shared_ptr<PictureTask>& picture);

  [[nodiscard]] const Workspace& space() const { return space_; }
  [[nodiscard]] const PictureResult& result() const { return result_; }
  [[nodiscard]] const Planes& reconstruction() const { return planes_.picture(); }
  // Frees the half samples of a finished picture that no task reads. Its next use makes them again.
  void shelve();

 private:
  void run_step(int row) override;
  void begin();
  void unshelve();
  [[nodiscard]] int first_mb_of_slice(int row) const;
  [[nodiscard]] MacroblockRequest request_at(int column, int row, int64_t bits_so_far) const;
  void code_row(int row);
  void write_decided_row(int row);
  int write(const Candidate& candidate, const MacroblockOutcome& outcome, int column, int row);
  void complete_rows(int final_rows);

  Workspace space_;
  CodingSettings settings_;
  PictureRequest request_;
  bool referenced_ = request_.referenced;
  bool shelved_ = false;
  References references_;
  ReferencePlanes planes_;
  std::shared_ptr<Pixel> macroblock_memory_;
  Macroblock* macroblocks_ = nullptr;
  std::vector<float> errors_;
  int stripes_ = 0;  // of the wavefront
  std::unique_ptr<Wavefront> wavefront_;
  std::unique_ptr<MacroblockCoder> coder_;  // without one
  std::unique_ptr<SliceWriter> writer_;
  std::unique_ptr<Deblocker> deblocker_;
  PictureResult result_;
  int unlearnt_bits_ = 0;
  int measured_rows_ = 0;
};

}  // namespace mvrc
