# The perceptual models and searches, and the module that offers them to Python.
add_library(mvrc_perception STATIC
  csrc/perception/bjnd.cpp
  csrc/perception/errors.cpp
  csrc/perception/jnd.cpp
  csrc/perception/kernels.cpp
  csrc/search/block_search.cpp
  csrc/search/stereo_match.cpp)
target_link_libraries(mvrc_perception PUBLIC mvrc_kernels)
mvrc_vector_sources(mvrc_perception csrc/perception/level.cpp)
add_library(mvrc_perception_scalar OBJECT csrc/perception/level.cpp)
target_compile_definitions(mvrc_perception_scalar PRIVATE MVRC_LEVEL=scalar MVRC_SCALAR=1)
target_sources(mvrc_perception PRIVATE $<TARGET_OBJECTS:mvrc_perception_scalar>)

if(MVRC_PYTHON)
  pybind11_add_module(_perception csrc/bindings/perception.cpp)
  target_link_libraries(_perception PRIVATE mvrc_perception)
  install(TARGETS _perception DESTINATION mvrc)
endif()
