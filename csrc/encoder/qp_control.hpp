// Gives each macroblock its QP, from numbers that Python hands over and the bits spent so far.
#pragma once

#include <cstdint>
#include <vector>

namespace mvrc {

// Above QP 51 only λ goes on rising, until nearly everything is skipped. That holds a buffer.
constexpr float kHighestLambdaQp = 78;

class QpControl {
 public:
  QpControl() = default;
  QpControl(const QpControl&) = delete;
  QpControl& operator=(const QpControl&) = delete;
  virtual ~QpControl() = default;

  // Called once for each macroblock; in order, if it follows the bits. The QP may be fractional.
  virtual float next(int index, int64_t bits_so_far) = 0;
  [[nodiscard]] virtual bool follows_bits() const = 0;
  // Whether the encoder may keep the previous QP where that is close, to save its change.
  [[nodiscard]] virtual bool flexible() const = 0;
};

// Planned QPs, shifted as far as it takes to keep the picture's size between two bounds.
class PlannedQp : public QpControl {
 public:
  struct Bounds {
    std::vector<float> expected_bits;  // of each macroblock at its planned QP; empty for no bounds
    float least_bits = 0;
    float most_bits = 0;
    float lowest_shift = 0;
    float highest_shift = 0;
  };

  PlannedQp(std::vector<float> qps, float highest_qp, bool flexible, Bounds bounds);
  float next(int index, int64_t bits_so_far) override;
  [[nodiscard]] bool follows_bits() const override { return expected_total_ > 0; }
  [[nodiscard]] bool flexible() const override { return flexible_; }

 private:
  void steer(float bits_so_far);

  std::vector<float> qps_;
  float highest_qp_;
  bool flexible_;
  Bounds bounds_;
  double expected_total_ = 0;
  double expected_left_ = 0;
  double expected_so_far_ = 0;  // at the shifts that were used
  float shift_ = 0;
  float shift_gain_ = 1;
};

// JVT-G012's macroblock layer.
class QuadraticQp : public QpControl {
 public:
  struct Model {
    double target_bits;
    int qp;
    double x1;
    double x2;
    double header_bits;
    int qp_range;
  };

  QuadraticQp(const Model& model, std::vector<double> complexity);
  float next(int index, int64_t bits_so_far) override;
  [[nodiscard]] bool follows_bits() const override { return true; }
  [[nodiscard]] bool flexible() const override { return false; }

 private:
  [[nodiscard]] int solve(double complexity, double texture_bits) const;

  Model model_;
  std::vector<double> complexity_;
  std::vector<double> squares_left_;
  int previous_;
};

}  // namespace mvrc
