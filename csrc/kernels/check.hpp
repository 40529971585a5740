// Runs every kernel of a level beside its scalar definition, for the tests and the kernel benchmark.
#pragma once

#include <string>
#include <vector>

#include "kernels/kernels.hpp"

namespace mvrc {

struct KernelCheck {
  std::string name;
  bool matches;
  double nanoseconds;  // of one call; 0 unless timed
};

// Compares whole buffers, so a write outside a block fails too. Inputs are random, smooth and extreme.
std::vector<KernelCheck> check_kernels(const Kernels& candidate, int rounds, bool timed);

}  // namespace mvrc
