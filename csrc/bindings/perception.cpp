// mvrc._perception: the perceptual models and searches on NumPy arrays. mvrc.analysis is its public face.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <stdexcept>
#include <utility>

#include "perception/maps.hpp"
#include "search/block_search.hpp"
#include "search/stereo_match.hpp"

namespace py = pybind11;

namespace mvrc {
namespace {

constexpr int kMaxSize = 1 << 16;

template <typename T>
using Array = py::array_t<T, 0>;  // no flags: any strides, and never a silent copy

void require(bool holds, const char* otherwise) {
  if (!holds) throw std::invalid_argument(otherwise);
}

template <typename T>
Strided<T> view(const Array<T>& array) {
  require(array.ndim() == 2 && array.size() > 0 && std::max(array.shape(0), array.shape(1)) <= kMaxSize,
          "a picture must have two dimensions, each from 1 to 65536");
  return {array.py::array::data(), static_cast<int>(array.shape(1)), static_cast<int>(array.shape(0)),
          array.strides(0), array.strides(1)};
}

template <typename T>
Strided<T> view_like(const Array<T>& array, const Luma& luma) {
  const Strided<T> result = view(array);
  require(result.width == luma.width && result.height == luma.height, "the arrays must have one shape");
  return result;
}

template <typename T>
Array<T> block_array(const Luma& luma, int block) {
  return Array<T>({blocks_in(luma.height, block), blocks_in(luma.width, block)});
}

// Runs `function` at the active level, without the GIL.
template <typename Function, typename... Arguments>
void run(Function function, const Arguments&... arguments) {
  const Kernels table = kernels_for(active_simd_level());
  const py::gil_scoped_release release;
  function(table, arguments...);
}

py::tuple jnd(const Array<uint8_t>& array, const py::array_t<float, py::array::c_style>& base, bool pixels) {
  const Luma luma = view(array);
  require(base.size() == 64, "the base thresholds must be 8×8");
  const int unit = pixels ? 1 : 8;
  Array<float> out({round_up(luma.height, unit), round_up(luma.width, unit)});
  auto classes = block_array<uint8_t>(luma, 8);
  run(jnd_map, luma, base.data(), pixels ? JndDomain::kPixel : JndDomain::kDct, out.mutable_data(),
      reinterpret_cast<BlockClass*>(classes.mutable_data()));
  return py::make_tuple(out, classes);
}

Array<float> bjnd(const Array<uint8_t>& array, const std::optional<Array<int32_t>>& disparity,
                  const std::optional<Array<float>>& noise) {
  const Luma other = view(array);
  const auto shifts = disparity ? view_like(*disparity, other) : Strided<int32_t>();
  const auto amplitudes = noise ? view_like(*noise, other) : Strided<float>();
  auto out = block_array<float>(other, 1);
  run(bjnd_map, other, disparity ? &shifts : nullptr, noise ? &amplitudes : nullptr, out.mutable_data());
  return out;
}

Array<float> mean_bjnd(const Array<uint8_t>& array, const Array<uint8_t>& other) {
  const Luma luma = view(array);
  auto out = block_array<float>(luma, 16);
  run(macroblock_bjnd, luma, view_like(other, luma), out.mutable_data());
  return out;
}

Array<double> errors(const Array<uint8_t>& array, const Array<uint8_t>& second,
                     const std::optional<Array<float>>& jnd, bool squared) {
  const Luma first = view(array);
  const auto limits = jnd ? view_like(*jnd, first) : Strided<float>();
  auto sums = block_array<double>(first, 16);
  run(macroblock_errors, first, view_like(second, first), jnd ? &limits : nullptr,
      squared ? kSquaredError : kAbsoluteError, sums.mutable_data());
  return sums;
}

Array<int32_t> match(const Array<uint8_t>& array, const Array<uint8_t>& other, int lowest, int highest,
                     int window) {
  const Luma luma = view(array);
  require(-kMaxSize <= lowest && lowest <= highest && highest <= kMaxSize,
          "disparities must run from a lowest to a highest, within ±65536");
  require(window % 2 == 1 && window <= kMaxMatchWindow, "the window must be odd, from 1 to 15");
  auto out = block_array<int32_t>(luma, 1);
  run(stereo_match, luma, view_like(other, luma), lowest, highest, window, out.mutable_data());
  return out;
}

py::tuple motion(const Array<uint8_t>& array, const Array<uint8_t>& reference_array, int block, int radius,
                 bool full) {
  const Luma luma = view(array), reference = view_like(reference_array, luma);
  require(block == 8 || block == 16, "the block size must be 8 or 16");
  require(0 <= radius && radius <= 512, "the radius must be from 0 to 512");
  auto mads = block_array<double>(luma, block);
  Array<int32_t> vectors({mads.shape(0), mads.shape(1), py::ssize_t{2}});
  const BlockSearch search = {block == 8 ? k8x8 : k16x16, radius, full};
  run(search_blocks, luma, reference, search, vectors.mutable_data(), mads.mutable_data());
  return py::make_tuple(vectors, mads);
}

}  // namespace

PYBIND11_MODULE(_perception, module) {
  module.def("simd_level", [] { return simd_level_name(active_simd_level()); });
  module.def("jnd", jnd);
  module.def("bjnd", bjnd);
  module.def("macroblock_bjnd", mean_bjnd);
  module.def("macroblock_errors", errors);
  module.def("stereo_match", match);
  module.def("motion_search", motion);
}

}  // namespace mvrc
