#include "bindings/session.hpp"

namespace mvrc {
namespace {

using ReferenceEntry = std::tuple<std::shared_ptr<PictureTask>, std::shared_ptr<MotionField>, float, bool>;

template <class Value>
std::vector<Value> copy_of(const Session& self, const std::optional<Array<Value>>& array) {
  if (!array) return {};
  const std::span<const Value> values = self.per_macroblock(*array);
  return {values.begin(), values.end()};
}

std::shared_ptr<QpControl> planned_qp(const Session& self, const Array<float>& qps, float highest,
                                      bool flexible, const std::optional<Array<float>>& expected_bits,
                                      std::pair<float, float> bits, std::pair<float, float> shifts) {
  if (bits.first > bits.second || shifts.first > shifts.second)
    throw std::invalid_argument("bounds are reversed");
  return std::make_shared<PlannedQp>(
      copy_of<float>(self, qps), highest, flexible,
      PlannedQp::Bounds{copy_of(self, expected_bits), bits.first, bits.second, shifts.first, shifts.second});
}

std::shared_ptr<QpControl> quadratic_qp(const Session& self, const Array<double>& complexity,
                                        double target_bits, int qp, double x1, double x2, double header_bits,
                                        int qp_range) {
  return std::make_shared<QuadraticQp>(QuadraticQp::Model{target_bits, qp, x1, x2, header_bits, qp_range},
                                       copy_of<double>(self, complexity));
}

std::shared_ptr<PictureTask> encode(Session& self, const std::shared_ptr<Source>& original,
                                    const std::shared_ptr<InputTask>& input,
                                    const std::shared_ptr<MaskingTask>& masking,
                                    const std::array<std::vector<ReferenceEntry>, 2>& lists,
                                    const std::shared_ptr<QpControl>& qp_control, const Effort& effort,
                                    const std::optional<Array<uint8_t>>& large_modes_only, bool referenced,
                                    bool keeps_details, bool wavefront) {
  PictureRequest request{
      original,   input,         masking,  {}, qp_control, effort, copy_of(self, large_modes_only),
      referenced, keeps_details, wavefront};
  for (size_t list = 0; list < 2; ++list) {
    for (const auto& [picture, hints, scale, inter_view] : lists[list])
      request.lists[list].push_back({picture, hints, scale, inter_view});
  }
  const py::gil_scoped_release unlocked;
  auto picture = std::make_shared<PictureTask>(self.space, self.settings, std::move(request));
  PictureTask::link(picture);
  self.scheduler.submit(picture);
  return picture;
}

py::tuple result_of(Session& self, const PictureTask& task) {
  self.wait(task);
  const PictureResult& result = task.result();
  py::list slices;
  for (const SliceData& slice : result.slices) {
    slices.append(py::make_tuple(
        slice.first_mb, slice.qp,
        py::bytes(reinterpret_cast<const char*>(slice.bytes.data()), slice.bytes.size()), slice.bins));
  }
  py::list weights[2];
  for (int list = 0; list < 2; ++list) {
    for (const Weight& weight : result.weights[list])
      weights[list].append(py::make_tuple(weight.scale, weight.offset));
  }
  return py::make_tuple(slices, py::make_tuple(weights[0], weights[1]), result.texture_bits, result.qp_sum,
                        result.sad, result.luma_error);
}

py::array cropped_copy(const Plane& plane, int width, int height) {
  return py::array_t<Pixel>({height, width}, {plane.stride(), Stride{1}}, plane.at(0, 0));
}

py::tuple reconstruction_of(Session& self, const PictureTask& task) {
  self.wait(task);
  const Planes& planes = task.reconstruction();
  const int width = self.space.width;
  const int height = self.space.height;
  return py::make_tuple(cropped_copy(planes.luma, width, height),
                        cropped_copy(planes.cb, width / 2, height / 2),
                        cropped_copy(planes.cr, width / 2, height / 2));
}

py::tuple details_of(Session& self, const PictureTask& task) {
  self.wait(task);
  const PictureResult& result = task.result();
  if (result.details.empty()) throw std::invalid_argument("the picture kept no details");
  constexpr int kFields = sizeof(MacroblockCost) / sizeof(int);
  const py::array_t<int> costs({self.space.mb_height, self.space.mb_width, kFields},
                               &result.details[0].bits.header);
  return py::make_tuple(costs, cropped_copy(result.prediction, self.space.width, self.space.height));
}

}  // namespace

void bind_pictures(py::module_& module, py::class_<Session>& session) {
  using namespace py::literals;
  py::class_<Effort>(module, "Effort").def(py::init(&constants_from<Effort>));
  const py::class_<QpControl, std::shared_ptr<QpControl>> control(module, "QpControl");
  py::class_<PictureTask, Task, std::shared_ptr<PictureTask>>(module, "PictureTask")
      .def("shelve", &PictureTask::shelve);
  module.attr("HIGHEST_LAMBDA_QP") = kHighestLambdaQp;
  session
      .def("planned_qp", &planned_qp, "qps"_a, py::kw_only(), "highest"_a, "flexible"_a, "expected_bits"_a,
           "bits"_a, "shifts"_a)
      .def("quadratic_qp", &quadratic_qp, "complexity"_a, py::kw_only(), "target_bits"_a, "qp"_a, "x1"_a,
           "x2"_a, "header_bits"_a, "qp_range"_a)
      .def("encode", &encode, "original"_a, "input"_a, "masking"_a, "lists"_a, "qp_control"_a, "effort"_a,
           py::kw_only(), "large_modes_only"_a, "referenced"_a, "keeps_details"_a, "wavefront"_a)
      .def("result", &result_of)
      .def("reconstruction", &reconstruction_of)
      .def("details", &details_of);
}

}  // namespace mvrc
