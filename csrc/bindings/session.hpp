// The state behind one Python `Session`, and what the binding files share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <deque>

#include "encoder/picture_task.hpp"

namespace mvrc {

namespace py = pybind11;

template <class Value>
using Array = py::array_t<Value, py::array::c_style | py::array::forcecast>;

// One of the structs of constants.hpp, from the Python dataclass that declares it.
template <class Constants>
Constants constants_from(const py::object& declared) {
  Constants constants;
  constants.for_each_field(
      [&]<class Value>(const char* name, Value& field) { field = declared.attr(name).cast<Value>(); });
  return constants;
}

struct Session {
  Workspace space;
  CodingSettings settings;
  std::deque<std::pair<std::shared_ptr<Task>, py::tuple>> borrowed;  // arrays that tasks may still read
  size_t most_borrowed;
  Scheduler scheduler;  // last, so that it stops first

  // A traced session hands out work as for `threads`, and does it on one, so that no step slows another.
  Session(Workspace workspace, CodingSettings coding, int threads, bool tracing)
      : space(std::move(workspace)),
        settings(std::move(coding)),
        most_borrowed(2 * static_cast<size_t>(threads)),
        scheduler(tracing ? 1 : threads, tracing) {}

  template <class Kind, class... Arguments>
  std::shared_ptr<Kind> start(Arguments&&... arguments) {
    const py::gil_scoped_release unlocked;
    auto task = std::make_shared<Kind>(std::forward<Arguments>(arguments)...);
    scheduler.submit(task);
    return task;
  }

  void wait(const Task& task) {
    const py::gil_scoped_release unlocked;
    scheduler.wait(task);
  }

  template <class Value>
  [[nodiscard]] std::span<const Value> per_macroblock(const Array<Value>& array) const {
    if (array.size() != space.macroblocks())
      throw std::invalid_argument("one value for each macroblock is needed");
    return {array.data(), static_cast<size_t>(array.size())};
  }
};

void bind_lookahead(py::module_& module, py::class_<Session>& session);
void bind_pictures(py::module_& module, py::class_<Session>& session);

}  // namespace mvrc
