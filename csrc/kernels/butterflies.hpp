// The one-dimensional transforms, for any V with add16, sub16 and shift_right16: a word or a vector.
// Include it inside the namespace that has those.
#pragma once

template <class V>
MVRC_INLINE void forward_butterfly4(V* v) {
  const V outer_sum = add16(v[0], v[3]);
  const V inner_sum = add16(v[1], v[2]);
  const V outer = sub16(v[0], v[3]);
  const V inner = sub16(v[1], v[2]);
  v[0] = add16(outer_sum, inner_sum);
  v[1] = add16(add16(outer, outer), inner);
  v[2] = sub16(outer_sum, inner_sum);
  v[3] = sub16(outer, add16(inner, inner));
}

// 8.5.12.2
template <class V>
MVRC_INLINE void inverse_butterfly4(V* d) {
  const V e0 = add16(d[0], d[2]);
  const V e1 = sub16(d[0], d[2]);
  const V e2 = sub16(shift_right16<1>(d[1]), d[3]);
  const V e3 = add16(d[1], shift_right16<1>(d[3]));
  d[0] = add16(e0, e3);
  d[1] = add16(e1, e2);
  d[2] = sub16(e1, e2);
  d[3] = sub16(e0, e3);
}

template <class V>
MVRC_INLINE V three_halves(V v) {
  return add16(v, shift_right16<1>(v));
}

// The transpose of the inverse below.
template <class V>
MVRC_INLINE void forward_butterfly8(V* v) {
  V sum[4];
  V difference[4];
  for (int i = 0; i < 4; ++i) {
    sum[i] = add16(v[i], v[7 - i]);
    difference[i] = sub16(v[i], v[7 - i]);
  }
  const V e0 = add16(sum[0], sum[3]);
  const V e1 = add16(sum[1], sum[2]);
  const V e2 = sub16(sum[0], sum[3]);
  const V e3 = sub16(sum[1], sum[2]);
  const V o0 = add16(add16(difference[1], difference[2]), three_halves(difference[0]));
  const V o1 = sub16(sub16(difference[0], difference[3]), three_halves(difference[2]));
  const V o2 = sub16(add16(difference[0], difference[3]), three_halves(difference[1]));
  const V o3 = add16(sub16(difference[1], difference[2]), three_halves(difference[3]));
  v[0] = add16(e0, e1);
  v[1] = add16(o0, shift_right16<2>(o3));
  v[2] = add16(e2, shift_right16<1>(e3));
  v[3] = add16(o1, shift_right16<2>(o2));
  v[4] = sub16(e0, e1);
  v[5] = sub16(o2, shift_right16<2>(o1));
  v[6] = sub16(shift_right16<1>(e2), e3);
  v[7] = sub16(shift_right16<2>(o0), o3);
}

// 8.5.13.2
template <class V>
MVRC_INLINE void inverse_butterfly8(V* d) {
  V even[4] = {d[0], d[2], d[4], d[6]};
  inverse_butterfly4(even);
  const V e1 = sub16(sub16(d[5], d[3]), three_halves(d[7]));
  const V e3 = sub16(add16(d[1], d[7]), three_halves(d[3]));
  const V e5 = add16(sub16(d[7], d[1]), three_halves(d[5]));
  const V e7 = add16(add16(d[3], d[5]), three_halves(d[1]));
  const V odd[4] = {sub16(e7, shift_right16<2>(e1)), sub16(shift_right16<2>(e3), e5),
                    add16(e3, shift_right16<2>(e5)), add16(e1, shift_right16<2>(e7))};
  for (int i = 0; i < 4; ++i) {
    d[i] = add16(even[i], odd[i]);
    d[7 - i] = sub16(even[i], odd[i]);
  }
}
