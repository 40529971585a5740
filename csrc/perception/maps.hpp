// The perceptual models on whole pictures. Outputs are contiguous, and pictures repeat their edges.
#pragma once

#include "kernels/kernels.hpp"
#include "runtime/strided.hpp"

namespace mvrc {

// `out` has the picture's size for pixels, and that of its whole 8×8 blocks for the DCT domain.
void jnd_map(const Kernels& kernels, const Luma& luma, const float* base, JndDomain domain, float* out,
             BlockClass* classes);

// The BJND that `other` at x + disparity allows at x. `disparity` and `noise` may be null.
void bjnd_map(const Kernels& kernels, const Luma& other, const Strided<int32_t>* disparity,
              const Strided<float>* noise, float* out);

// The mean noiseless BJND of each macroblock of `luma`, which is matched at an eighth of its resolution.
void macroblock_bjnd(const Kernels& kernels, const Luma& luma, const Luma& other, float* out);

// Σ|e| or Σe² of each macroblock; with a `jnd`, of the part of e beyond λ·JND. A sum is −1 where a
// JND is not finite and above 0.
void macroblock_errors(const Kernels& kernels, const Luma& first, const Luma& second,
                       const Strided<float>* jnd, ErrorNorm norm, double* out);

}  // namespace mvrc
