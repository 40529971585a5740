#include "bindings/session.hpp"
#include "lookahead/direction_probe.hpp"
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
  while (!self.borrowed.empty() && (self.borrowed.size() >= self.most_borrowed ||
                                    self.scheduler.has_finished(*self.borrowed.front().first))) {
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

using WindowEntry =
    std::tuple<std::shared_ptr<Estimate>, std::vector<int>, std::shared_ptr<MaskingTask>, float>;

py::tuple importance(Session& self, const std::vector<WindowEntry>& entries, float qp, float strength) {
  std::vector<std::shared_ptr<Importance>> window(entries.size());
  std::vector<std::vector<Importance::Heir>> heirs(entries.size());
  for (auto position = static_cast<int>(entries.size()); position-- > 0;) {
    const auto& [estimate, references, masking, reuse_beyond] = entries[position];
    if (estimate->level() != 0 || references.size() != estimate->fields().size() ||
        std::ranges::any_of(references, [&](int reference) { return reference >= position; })) {
      throw std::invalid_argument("the window is not in coding order");
    }
    window[position] = self.start<Importance>(
        self.space,
        Importance::Request{estimate, masking, std::move(heirs[position]), reuse_beyond, qp, strength});
    for (int link = 0; const int reference : references) {
      if (reference >= 0) heirs[reference].push_back({window[position], link});
      ++link;
    }
  }
  py::list offsets;
  py::list log_costs;
  for (const auto& picture : window) {
    self.wait(*picture);
    offsets.append(py::array_t<float>(self.space.macroblocks(), picture->offsets().data()));
    log_costs.append(py::array_t<uint8_t>(self.space.macroblocks(), picture->log_costs().data()));
  }
  return py::make_tuple(offsets, log_costs);
}

std::shared_ptr<InputTask> filter(Session& self, const SourcePtr& picture,
                                  const std::vector<std::pair<SourcePtr, FieldPtr>>& neighbours,
                                  float tolerance) {
  std::vector<TemporalFilter::Neighbour> around;
  around.reserve(neighbours.size());
  for (const auto& [source, field] : neighbours) around.push_back({source, field});
  return self.start<TemporalFilter>(picture, around, tolerance);
}

}  // namespace

void bind_lookahead(py::module_& module, py::class_<Session>& session) {
  using namespace py::literals;
  const py::class_<InputTask, Task, std::shared_ptr<InputTask>> input(module, "Input");
  const py::class_<Source, InputTask, SourcePtr> source(module, "Source");
  const py::class_<MaskingTask, Task, std::shared_ptr<MaskingTask>> masking_class(module, "Masking");
  const py::class_<MotionField, Task, FieldPtr> field(module, "MotionField");
  const py::class_<Estimate, Task, std::shared_ptr<Estimate>> estimate_class(module, "Estimate");
  module.attr("COST_BINS") = kCostBins;
  module.attr("LOG_OF_UNIT_COST") = kLogOfUnitCost;
  session.def("load", &load)
      .def("luma", &luma_of)
      .def(
          "match",
          [](Session& self, const SourcePtr& picture, const SourcePtr& reference, std::pair<int, int> reach) {
            return self.start<MotionField>(picture, reference, Offset{reach.first, reach.second});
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
      .def("forward_lead",
           [](Session& self, const SourcePtr& picture, const SourcePtr& previous, const FieldPtr& coarse) {
             const auto probe = self.start<DirectionProbe>(picture, previous, coarse);
             self.wait(*probe);
             return probe->forward_lead();
           })
      .def("mean_offset",
           [](Session& self, const MaskingTask& task) {
             self.wait(task);
             return task.mean();
           })
      .def("masking",
           [](Session& self, const SourcePtr& picture, const SourcePtr& other, const FieldPtr& disparity) {
             return self.start<MaskingTask>(picture, other, disparity);
           })
      .def("importance", &importance, "window"_a, py::kw_only(), "qp"_a, "strength"_a)
      .def("filter", &filter, "picture"_a, "neighbours"_a, py::kw_only(), "tolerance"_a);
}

}  // namespace mvrc
