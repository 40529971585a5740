// mvrc._core. python/mvrc/_core.pyi documents it.
#include "bindings/session.hpp"
#include "kernels/check.hpp"

namespace mvrc {
namespace {

std::unique_ptr<Session> new_session(int width, int height, int threads, std::vector<int> slice_rows,
                                     int max_up, int max_down, int chroma_qp_offset, int deblock_offset,
                                     const std::array<std::vector<int>, 3>& scaling_lists,
                                     const py::object& tuning, bool tracing) {
  if (width < 2 || height < 2 || width % 2 != 0 || height % 2 != 0)
    throw std::invalid_argument("sizes must be even");
  Workspace space{width,
                  height,
                  (width + 15) / 16,
                  (height + 15) / 16,
                  &kernels(),
                  std::make_shared<BufferPool>(),
                  constants_from<Tuning>(tuning)};
  const Quantisation quantisation{chroma_qp_offset, scaling_lists[0], scaling_lists[1], scaling_lists[2]};
  CodingSettings settings{std::move(slice_rows), max_up, max_down, deblock_offset,
                          std::make_shared<StepTables>(quantisation, space.tuning)};
  return std::make_unique<Session>(std::move(space), std::move(settings), threads, tracing);
}

py::tuple trace_of(Session& session) {
  const Trace trace = session.scheduler.trace();
  py::list tasks;
  py::list events;
  for (const auto& task : trace.tasks)
    tasks.append(py::make_tuple(task.analysis, task.inputs, task.step_seconds));
  for (const auto& event : trace.events)
    events.append(py::make_tuple(event.waits, event.task, event.seconds_before));
  return py::make_tuple(tasks, events);
}

py::dict check_levels(int rounds, bool timed) {
  py::dict results;
  for (const SimdLevel level : {SimdLevel::kScalar, SimdLevel::kV128, SimdLevel::kAvx2, SimdLevel::kAvx512}) {
    if (level > detected_simd_level()) break;
    py::dict checks;
    for (const KernelCheck& check : check_kernels(kernels_for(level), rounds, timed)) {
      checks[py::str(check.name)] = py::make_tuple(check.matches, check.nanoseconds);
    }
    results[simd_level_name(level)] = checks;
  }
  return results;
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  using namespace py::literals;
  py::class_<Task, std::shared_ptr<Task>>(module, "Task").def_property_readonly("seconds", &Task::seconds);
  py::class_<Session> session(module, "Session");
  session
      .def(py::init(&new_session), py::kw_only(), "width"_a, "height"_a, "threads"_a, "slice_rows"_a,
           "max_up"_a, "max_down"_a, "chroma_qp_offset"_a, "deblock_offset"_a, "scaling_lists"_a, "tuning"_a,
           "tracing"_a)
      .def(
          "cancel", [](Session& self, Task& task) { self.scheduler.cancel(task); },
          py::call_guard<py::gil_scoped_release>())
      .def(
          "close", [](Session& self) { self.scheduler.stop(); }, py::call_guard<py::gil_scoped_release>())
      .def("trace", &trace_of);
  bind_lookahead(module, session);
  bind_pictures(module, session);
  module.def("simd_level", [] { return simd_level_name(active_simd_level()); });
  module.def("check_kernels", &check_levels, "rounds"_a, "timed"_a);
}

}  // namespace mvrc
