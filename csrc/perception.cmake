# The perceptual models and searches, and the module that offers them to Python.
add_library(mvrc_perception STATIC
  csrc/perception/bjnd.cpp
  csrc/perception/errors.cpp
  csrc/perception/jnd.cpp
  csrc/search/block_search.cpp
  csrc/search/stereo_match.cpp)
target_link_libraries(mvrc_perception PUBLIC mvrc_kernels)

if(MVRC_PYTHON)
  pybind11_add_module(_perception csrc/bindings/perception.cpp)
  target_link_libraries(_perception PRIVATE mvrc_perception)
  install(TARGETS _perception DESTINATION mvrc)
endif()
