#include "bindings/session.hpp"
#include "lookahead/importance.hpp"
#include "lookahead/masking.hpp"
#include "lookahead/temporal_filter.hpp"

namespace mvrc {
namespace {

using SourcePtr = std::shared_ptr<Source>;
using FieldPtr = std::shared_ptr<MotionField>;

PlaneView view_of(const py::array_t<Pixel>& plane, int width, int height) {
  if (plane.ndim() != 2 || plane.shape(0) != height || plane.shape(1) != width ||
      (plane.strides(1) != 1 && width > 1)) {
    throw std::invalid_argument("a plane has the wrong size, or gaps within its rows");
  }
  return {plane.data(), plane.strides(0), width, height};
}

SourcePtr load(Session& self, const py::array_t<Pixel>& y, const py::array_t<Pixel>& u,
               const py::array_t<Pixel>& v) {
  const int width = self.space.width;
  const int height = self.space.height;
  constexpr size_t kMostBorrowed = 16;
  if (self.borrowed.size() == kMostBorrowed) {
    self.wait(*self.borrowed.front().first);
    self.borrowed.pop_front();
  }
  const py::tuple arrays = py::make_tuple(y, u, v);
  SourcePtr source = self.start<Source>(self.space, view_of(y, width, height),
                                        view_of(u, width / 2, height / 2), view_of(v, width / 2, height / 2));
  self.borrowed.emplace_back(source, arrays);
  return source;
}

py::array luma_of(Session& self, const SourcePtr& source) {
  self.wait(*source);
  const Plane& luma = source->planes().luma;
  py::array view = py::array_t<Pixel>({source->space().height, source->space().width},
                                      {luma.stride(), Stride{1}}, luma.at(0, 0), py::cast(source));
  view.attr("setflags")(false);
  return view;
}

std::shared_ptr<Estimate> estimate(Session& self, const SourcePtr& picture,
                                   const std::vector<std::tuple<SourcePtr, FieldPtr, bool>>& links,
                                   bool coarse) {
  std::vector<Estimate::Link> linked;
  linked.reserve(links.size());
  for (const auto& [reference, field, second_list] : links)
    linked.push_back({reference, field, second_list ? 1 : 0});
  return self.start<Estimate>(picture, std::move(linked), coarse ? 1 : 0);
}

std::shared_ptr<MaskingJob> masking(Session& self, const SourcePtr& picture, const SourcePtr& other,
                                    const FieldPtr& disparity, float contrast, float ceiling, float binocular,
                                    float luma_weight, float contrast_gain, float contrast_reach) {
  return self.start<MaskingJob>(
      picture, other, disparity,
      Masking{contrast, ceiling, binocular, luma_weight, contrast_gain, contrast_reach});
}

using WindowEntry =
    std::tuple<std::shared_ptr<Estimate>, std::vector<int>, std::shared_ptr<MaskingJob>, float>;

py::tuple importance(Session& self, const std::vector<WindowEntry>& entries, float qp, float strength,
                     float residual_scale, float intra_share, float pair_share) {
  const auto pictures = static_cast<py::ssize_t>(entries.size());
  const auto count = static_cast<size_t>(self.space.macroblocks());
  py::array_t<float> offsets({pictures, static_cast<py::ssize_t>(count)});
  py::array_t<uint8_t> loads({pictures, static_cast<py::ssize_t>(count)});
  py::array_t<int32_t> histograms({pictures, py::ssize_t{kLoadBins}});
  std::vector<WindowPicture> window;
  for (const auto& [estimate, references, masking, reuse_beyond] : entries) {
    self.wait(*estimate);
    if (masking) self.wait(*masking);
    const auto position = static_cast<int>(window.size());
    if (estimate->choices().size() != count || references.size() != estimate->fields().size() ||
        std::ranges::any_of(references, [&](int reference) { return reference >= position; })) {
      throw std::invalid_argument("the window is not in coding order");
    }
    window.push_back({estimate.get(),
                      references,
                      masking ? masking->offsets() : std::span<const float>{},
                      reuse_beyond,
                      {offsets.mutable_data(position), count},
                      {loads.mutable_data(position), count},
                      histograms.mutable_data(position)});
  }
  {
    const py::gil_scoped_release unlocked;
    assign_offsets(self.space, {qp, strength, residual_scale, intra_share, pair_share}, window);
  }
  return py::make_tuple(offsets, loads, histograms);
}

std::shared_ptr<InputJob> filter(Session& self, const SourcePtr& picture,
                                 const std::vector<std::pair<SourcePtr, FieldPtr>>& neighbours,
                                 float strength, float tolerance) {
  std::vector<TemporalFilter::Neighbour> around;
  around.reserve(neighbours.size());
  for (const auto& [source, field] : neighbours) around.push_back({source, field});
  return self.start<TemporalFilter>(picture, around, TemporalFilter::Settings{strength, tolerance});
}

}  // namespace

void bind_lookahead(py::module_& module, py::class_<Session>& session) {
  using namespace py::literals;
  const py::class_<InputJob, Job, std::shared_ptr<InputJob>> input(module, "Input");
  const py::class_<Source, InputJob, SourcePtr> source(module, "Source");
  const py::class_<MaskingJob, Job, std::shared_ptr<MaskingJob>> masking_class(module, "Masking");
  const py::class_<MotionField, Job, FieldPtr> field(module, "MotionField");
  const py::class_<Estimate, Job, std::shared_ptr<Estimate>> estimate_class(module, "Estimate");
  module.attr("LOAD_BINS") = kLoadBins;
  module.attr("LOAD_OF_UNIT_COST") = kLoadOfUnitCost;
  session.def("load", &load)
      .def("luma", &luma_of)
      .def("match",
           [](Session& self, const SourcePtr& picture, const SourcePtr& reference, std::pair<int, int> reach,
              bool weighted, int good_enough) {
             return self.start<MotionField>(
                 picture, reference,
                 MotionField::Settings{{reach.first, reach.second}, weighted, good_enough});
           })
      .def("refine",
           [](Session& self, const SourcePtr& picture, const SourcePtr& reference, const FieldPtr& coarse) {
             return self.start<MotionField>(picture, reference, coarse);
           })
      .def("estimate", &estimate, "picture"_a, "links"_a, py::kw_only(), "coarse"_a)
      .def("costs",
           [](Session& self, const Estimate& result) {
             self.wait(result);
             return std::pair(result.cost(), result.intra_cost());
           })
      .def("mean_offset",
           [](Session& self, const MaskingJob& job) {
             self.wait(job);
             return job.mean();
           })
      .def("masking", &masking, "picture"_a, "other"_a, "disparity"_a, py::kw_only(), "contrast"_a,
           "ceiling"_a, "binocular"_a, "luma_weight"_a, "contrast_gain"_a, "contrast_reach"_a)
      .def("importance", &importance, "window"_a, py::kw_only(), "qp"_a, "strength"_a, "residual_scale"_a,
           "intra_share"_a, "pair_share"_a)
      .def("filter", &filter, "picture"_a, "neighbours"_a, py::kw_only(), "strength"_a, "tolerance"_a);
}

}  // namespace mvrc
