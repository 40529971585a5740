// An input picture, with what the lookahead knows of it alone.
#pragma once

#include <vector>

#include "constants.hpp"
#include "lookahead/texture.hpp"
#include "runtime/scheduler.hpp"

namespace mvrc {

// What all pictures of a stream share.
struct Workspace {
  int width = 0;
  int height = 0;
  int mb_width = 0;
  int mb_height = 0;
  const Kernels* table = nullptr;
  std::shared_ptr<BufferPool> pool;
  Tuning tuning;

  [[nodiscard]] int macroblocks() const { return mb_width * mb_height; }
};

// Pixels to be coded, complete when the task is.
class InputTask : public Task {
 public:
  [[nodiscard]] const Planes& planes() const { return planes_; }

 protected:
  InputTask(Workspace space, int steps) : Task(Kind::kAnalysis, steps), space_(std::move(space)) {}
  Workspace space_;
  Planes planes_;
};

// A reduced picture, cut into 8×8 blocks. At level 0, half the size, a block is a macroblock.
struct Level {
  Plane plane;
  int columns = 0;
  int rows = 0;
  std::vector<uint16_t> intra_costs;  // SATD; levels 0 and 1 only
};

class Source : public InputTask {
 public:
  // The pixels must stay as they are until the task ends.
  Source(const Workspace& space, const PlaneView& y, const PlaneView& cb, const PlaneView& cr);

  [[nodiscard]] const Workspace& space() const { return space_; }
  [[nodiscard]] const std::vector<Level>& levels() const { return levels_; }
  [[nodiscard]] const PictureTexture& texture() const { return texture_; }

 private:
  void run_step(int step) override;
  void build_pyramid();
  void measure_intra(Level& level) const;

  PlaneView given_[3];
  std::vector<Level> levels_;
  PictureTexture texture_;
};

}  // namespace mvrc
