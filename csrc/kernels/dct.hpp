// The orthonormal 8×8 DCT and its inverse, split into even and odd halves.
// Include it inside the namespace that has Floats.
#pragma once

// cos(kπ/16)/2
constexpr float kC1 = 0.490392640F, kC2 = 0.461939766F, kC3 = 0.415734806F, kC4 = 0.353553391F;
constexpr float kC5 = 0.277785117F, kC6 = 0.191341716F, kC7 = 0.097545161F;

struct Four {
  Floats a, b, c, d;
};

// The matrix of the odd frequencies is symmetric, so it serves both directions.
MVRC_INLINE Four odd_part(Floats a, Floats b, Floats c, Floats d) {
  return {(kC1 * a + kC3 * b) + (kC5 * c + kC7 * d), (kC3 * a - kC7 * b) - (kC1 * c + kC5 * d),
          (kC5 * a - kC1 * b) + (kC7 * c + kC3 * d), (kC7 * a - kC5 * b) + (kC3 * c - kC1 * d)};
}

template <int kStep>
MVRC_INLINE void dct8(Floats* v) {
  const auto at = [v](int i) -> Floats& { return v[i * kStep]; };
  const Four sum = {at(0) + at(7), at(1) + at(6), at(2) + at(5), at(3) + at(4)};
  const Four odd = odd_part(at(0) - at(7), at(1) - at(6), at(2) - at(5), at(3) - at(4));
  at(0) = kC4 * ((sum.a + sum.d) + (sum.b + sum.c));
  at(4) = kC4 * ((sum.a + sum.d) - (sum.b + sum.c));
  at(2) = kC2 * (sum.a - sum.d) + kC6 * (sum.b - sum.c);
  at(6) = kC6 * (sum.a - sum.d) - kC2 * (sum.b - sum.c);
  at(1) = odd.a;
  at(3) = odd.b;
  at(5) = odd.c;
  at(7) = odd.d;
}

template <int kStep>
MVRC_INLINE void inverse_dct8(Floats* v) {
  const auto at = [v](int i) -> Floats& { return v[i * kStep]; };
  const Four part = {kC4 * (at(0) + at(4)), kC4 * (at(0) - at(4)), kC6 * at(2) - kC2 * at(6),
                     kC2 * at(2) + kC6 * at(6)};
  const Four odd = odd_part(at(1), at(3), at(5), at(7));
  const auto butterfly = [&](int i, Floats even_term, Floats odd_term) {
    at(i) = even_term + odd_term;
    at(7 - i) = even_term - odd_term;
  };
  butterfly(0, part.a + part.d, odd.a);
  butterfly(1, part.b + part.c, odd.b);
  butterfly(2, part.b - part.c, odd.c);
  butterfly(3, part.a - part.d, odd.d);
}

inline void dct(Floats* block) {
  for (int i = 0; i < 8; ++i) dct8<1>(block + 8 * i);
  for (int j = 0; j < 8; ++j) dct8<8>(block + j);
}

inline void inverse_dct(Floats* block) {
  for (int j = 0; j < 8; ++j) inverse_dct8<8>(block + j);
  for (int i = 0; i < 8; ++i) inverse_dct8<1>(block + 8 * i);
}
