// All that an algorithm sees of the instruction set that it is compiled for. For *.isa.cpp files only.
#pragma once

#include <type_traits>

#include "isa/reference/primitives.hpp"
#include "primitives.hpp"

namespace mulacc::MULACC_ISA::simd {

// The first `count` elements, then zeros. Nothing past them is read.
template <class T>
inline Vector<T> load_first(const T* from, Index count) {
  if (count >= lanes<T>) return load<Vector<T>>(from);
  return load_part(from, count);
}

template <class T>
inline void store_first(T* to, Index count, Vector<T> v) {
  if (count >= lanes<T>) return store(to, v);
  store_part(to, count, v);
}

// The same, with each element widened to a Lane.
template <class Lane, class T>
inline Vector<Lane> load_widened(const T* from, Index count) {
  if constexpr (sizeof(T) == sizeof(Lane)) {
    return load_first(from, count);
  } else {
    Vector<T> part{};
    if (count < lanes<Lane>) [[unlikely]]
      part = load_first(from, count);
    auto narrow = load<decltype(load_narrow<Lane>(from))>(&part);
    if (count >= lanes<Lane>) narrow = load_narrow<Lane>(from);
    return widen<Lane, T>(narrow);
  }
}

// x gains the dot16() of a and b, and y that of a and c. A set may have its own, which is no template.
template <class = void>
inline void dot16_both(I32& x, I32& y, U32 a, U32 b, U32 c) {
  x = dot16(x, a, b), y = dot16(y, a, c);
}

// The sum of the lanes, modulo 2^64.
template <int step = lanes<u64> / 2>
inline u64 total(U64 v) {
  if constexpr (step == 0)
    return v[0];
  else
    return total<step / 2>(v + shuffle<[](int i) { return i ^ step; }>(v, v));
}

// The full 128-bit products. Neither sum overflows: (2^32 - 1)^2 + 2^32 < 2^64.
template <class V>
inline Wide<V> multiply64(V x, V y) {
  const V low = multiply32(x, y);
  const V left = multiply32(x >> 32, y) + (low >> 32);
  const V right = multiply32(x, y >> 32) + (left & 0xffffffff);
  return {right << 32 | (low & 0xffffffff), multiply32(x >> 32, y >> 32) + (left >> 32) + (right >> 32)};
}

// Residues modulo n, in lanes of w bits. n = 2^w is passed as 0.
template <class V>
inline V subtract_mod(V x, V y, V n) {
  return x < y ? x - y + n : x - y;
}

// From [-n, n) to [0, n), for n up to half of a lane's range. It takes fewer instructions.
template <class V>
inline V raise_negative(V x, V n) {
  using Lane = std::remove_cvref_t<decltype(x[0])>;
  if constexpr (sizeof(Lane) < 8) return x < x + n ? x : x + n;
  return Vector<std::make_signed_t<Lane>, lanes_of<V>>(x) < 0 ? x + n : x;
}

template <class V>
inline V add_mod(V x, V y, V n) {
  return subtract_mod(x, n - y, n);
}

}  // namespace mulacc::MULACC_ISA::simd
