cmake_minimum_required(VERSION 3.20)
project(mvrc LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

option(MVRC_PYTHON "Build the Python extension modules" ON)
option(MVRC_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

if(MVRC_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
endif()
find_package(Threads REQUIRED)
find_path(SIMDE_INCLUDE_DIR simde/x86/avx2.h PATH_SUFFIXES cmeel.prefix/include REQUIRED
          NO_CMAKE_FIND_ROOT_PATH)
include_directories(csrc)
include_directories(SYSTEM ${SIMDE_INCLUDE_DIR})

if(MSVC)
  add_compile_options(/fp:precise /utf-8)
else()
  # Fused multiply-add would make floating-point results, and so QPs, depend on the CPU.
  add_compile_options(-Wall -Wextra -Wno-psabi -ffp-contract=off -fno-math-errno)
endif()
if(MVRC_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  set(MVRC_X86 ON)
  add_compile_definitions(MVRC_X86=1)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_BUILD_TYPE STREQUAL "Release")
    # GCC would clear and copy a macroblock's small structures with string instructions, which are slow to start.
    add_compile_options(-mstringop-strategy=libcall)
  endif()
endif()

# Compiles the sources once for each vector level. MVRC_LEVEL names the namespace: v128 or avx2.
function(mvrc_vector_sources target)
  set(levels v128)
  if(MVRC_X86)
    list(APPEND levels avx2)
  endif()
  foreach(level ${levels})
    add_library(${target}_${level} OBJECT ${ARGN})
    target_compile_definitions(${target}_${level} PRIVATE MVRC_LEVEL=${level})
    # Link-time optimisation could move AVX2 code into functions that every CPU runs.
    set_target_properties(${target}_${level} PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF)
    if(level STREQUAL "avx2")
      target_compile_options(${target}_${level} PRIVATE $<IF:$<CXX_COMPILER_ID:MSVC>,/arch:AVX2,-mavx2>)
    elseif(MVRC_X86 AND NOT MSVC)
      target_compile_options(${target}_${level} PRIVATE -msse4.1)
    endif()
    target_sources(${target} PRIVATE $<TARGET_OBJECTS:${target}_${level}>)
  endforeach()
endfunction()

include(csrc/constants.cmake)
include(csrc/encoder.cmake)
include(csrc/perception.cmake)

if(MVRC_SANITIZE)
  # These take long to optimise, and the sanitized tests spend no time in them.
  file(GLOB seldom_run csrc/perception/*.cpp csrc/search/*_search.cpp csrc/search/stereo_match.cpp
       csrc/kernels/check.cpp csrc/kernels/perception*.cpp)
  set_source_files_properties(${seldom_run} PROPERTIES COMPILE_OPTIONS -O0)
  # Nearly all of these is pybind11, and UBSan's checks on it would take a fifth of the build.
  file(GLOB bindings csrc/bindings/*.cpp)
  set_source_files_properties(${bindings} PROPERTIES COMPILE_OPTIONS "-O0;-g0;-fno-sanitize=undefined")
endif()
