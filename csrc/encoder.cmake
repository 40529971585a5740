set(kernel_families compare interpolate transform intra deblock)
list(TRANSFORM kernel_families PREPEND csrc/kernels/)
list(TRANSFORM kernel_families APPEND .cpp OUTPUT_VARIABLE kernel_definitions)
list(TRANSFORM kernel_families APPEND _vector.cpp OUTPUT_VARIABLE kernel_vectors)
add_library(mvrc_kernels STATIC csrc/kernels/cpu.cpp csrc/kernels/kernels.cpp ${kernel_definitions})
mvrc_vector_sources(mvrc_kernels ${kernel_vectors})

file(GLOB encoder_sources CONFIGURE_DEPENDS csrc/runtime/*.cpp csrc/syntax/*.cpp csrc/lookahead/*.cpp
     csrc/encoder/*.cpp)
add_library(mvrc_encoder STATIC ${encoder_sources} csrc/search/reference_planes.cpp csrc/kernels/check.cpp)
target_link_libraries(mvrc_encoder PUBLIC mvrc_kernels Threads::Threads)

if(MVRC_PYTHON)
  pybind11_add_module(_core csrc/bindings/core.cpp csrc/bindings/lookahead.cpp csrc/bindings/pictures.cpp)
  target_link_libraries(_core PRIVATE mvrc_encoder)
  install(TARGETS _core DESTINATION mvrc)
endif()
