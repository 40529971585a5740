// The orthonormal 8×8 DCT and its inverse, by the factorisation of Arai, Agui and Nakajima (1988). That
// leaves each coefficient to be multiplied by a weight. Include it inside the namespace that has Floats.
#pragma once

constexpr float kCos2 = 0.923879533F, kCos4 = 0.707106781F, kCos6 = 0.382683432F;  // cos(kπ/16)

struct DctWeights {
  constexpr DctWeights() {
    // √⅛, then 1/(4·cos(kπ/16))
    constexpr double kOneWay[8] = {0.353553390593, 0.254897789552, 0.270598050073, 0.300672443468,
                                   0.353553390593, 0.449988111568, 0.653281482438, 1.281457723871};
    for (int i = 0; i < 64; ++i) of[i] = static_cast<float>(kOneWay[i / 8] * kOneWay[i % 8]);
  }
  float of[64] = {};
};
constexpr DctWeights kDctWeights;

template <int kStep>
MVRC_INLINE void unweighted_dct8(const Floats* in, Floats* out) {
  const auto at = [in](int i) { return in[i * kStep]; };
  const Floats s0 = at(0) + at(7), s1 = at(1) + at(6), s2 = at(2) + at(5), s3 = at(3) + at(4);
  const Floats d0 = at(0) - at(7), d1 = at(1) - at(6), d2 = at(2) - at(5), d3 = at(3) - at(4);
  const auto butterfly = [&](int i, int j, Floats a, Floats b) {
    out[i * kStep] = a + b;
    out[j * kStep] = a - b;
  };
  butterfly(0, 4, s0 + s3, s1 + s2);
  butterfly(2, 6, s0 - s3, kCos4 * ((s0 - s3) + (s1 - s2)));
  const Floats outer = d0 + d1, middle = kCos4 * (d1 + d2), inner = d2 + d3;
  butterfly(1, 7, d0 + middle, kCos2 * outer + kCos6 * inner);
  butterfly(5, 3, d0 - middle, kCos2 * inner - kCos6 * outer);
}

// The same steps backwards.
template <int kStep>
MVRC_INLINE void transposed_dct8(const Floats* in, Floats* out) {
  const auto at = [in](int i) { return in[i * kStep]; };
  const Floats ends = at(0) + at(4), centre = at(0) - at(4);
  const Floats near = kCos4 * (at(2) - at(6)), far = (at(2) + at(6)) + near;
  const Floats s17 = at(1) + at(7), d17 = at(1) - at(7), s53 = at(5) + at(3), d53 = at(5) - at(3);
  const Floats outer = kCos2 * d17 - kCos6 * d53, inner = kCos2 * d53 + kCos6 * d17;
  const Floats middle = kCos4 * (s17 - s53);
  const auto butterfly = [&](int i, Floats even, Floats odd) {
    out[i * kStep] = even + odd;
    out[(7 - i) * kStep] = even - odd;
  };
  butterfly(0, ends + far, (s17 + s53) + outer);
  butterfly(1, centre + near, outer + middle);
  butterfly(2, centre - near, middle + inner);
  butterfly(3, ends - far, inner);
}

// `read(y, row)` gives each row's eight pixels, which so stay in registers.
template <class Read>
MVRC_INLINE void dct(Read read, Floats* block) {
  for (int y = 0; y < 8; ++y) {
    Floats row[8];
    read(y, row);
    unweighted_dct8<1>(row, block + 8 * y);
  }
  for (int j = 0; j < 8; ++j) {
    unweighted_dct8<8>(block + j, block + j);
    for (int i = 0; i < 8; ++i) block[8 * i + j] = block[8 * i + j] * kDctWeights.of[8 * i + j];
  }
}

// `write(y, row)` takes each row. The caller has applied kDctWeights, which it can skip for zeros.
template <class Write>
MVRC_INLINE void inverse_dct(Floats* weighted, Write write) {
  for (int j = 0; j < 8; ++j) transposed_dct8<8>(weighted + j, weighted + j);
  for (int y = 0; y < 8; ++y) {
    Floats row[8];
    transposed_dct8<1>(weighted + 8 * y, row);
    write(y, row);
  }
}
