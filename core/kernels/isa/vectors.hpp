// Vectors, and what the compiler does well with them on any instruction set. Include isa/simd.hpp instead.
#pragma once

#include <cstring>
#include <utility>

#include "isa/types.hpp"
#include "shape.hpp"

namespace mulacc::MULACC_ISA::simd {

template <class T, int count>
struct Sized {
  typedef T type __attribute__((vector_size(count * sizeof(T))));
};
template <class T, int count = bytes / sizeof(T)>
using Vector = typename Sized<T, count>::type;
template <class T>
constexpr int lanes = bytes / sizeof(T);
template <class V>
constexpr int lanes_of = sizeof(V) / sizeof(V{}[0]);

using U64 = Vector<u64>;
using U32 = Vector<u32>;
using U16 = Vector<u16>;
using U8 = Vector<u8>;
using I32 = Vector<std::int32_t>;
using F32 = Vector<float>;
using F64 = Vector<double>;

// A number of two words, in each lane.
template <class V>
struct Wide {
  V low, high;
};

// What the even lanes of a vector gave, and the odd ones.
template <class V>
struct EvenAndOdd {
  V even, odd;
};

// What the first half of the lanes gave, and the second.
template <class V>
struct Halves {
  V first, second;
};

template <class V>
inline V load(const void* from) {
  V v;
  std::memcpy(&v, from, sizeof v);
  return v;
}

template <class V>
inline void store(void* to, V v) {
  std::memcpy(to, &v, sizeof v);
}

// 0, 1, 2, …
template <class T>
inline Vector<T> iota() {
  return []<int... i>(std::integer_sequence<int, i...>) {
    return Vector<T>{T(i)...};
  }(std::make_integer_sequence<int, lanes<T>>());
}

// Calls f.operator()<i>() for i from 0 to count - 1, for an i that must be a constant.
template <int count, class F>
[[gnu::always_inline]] inline void unrolled(F f) {
  if constexpr (count > 0) unrolled<count - 1>(f), f.template operator()<count - 1>();
}

template <auto source, class V, int... lane>
inline V shuffle(V x, V y, std::integer_sequence<int, lane...>) {
  return __builtin_shufflevector(x, y, source(lane)...);
}

// Lane i is lane source(i) of x followed by y.
template <auto source, class V>
inline V shuffle(V x, V y) {
  return shuffle<source>(x, y, std::make_integer_sequence<int, lanes_of<V>>());
}

// Lanes of x and of y in turn: the first half of them, or the second.
template <int half, class V>
inline V interleave(V x, V y) {
  return shuffle<[](int i) { return (half * lanes_of<V> + i) / 2 + i % 2 * lanes_of<V>; }>(x, y);
}

// The reverse: the even lanes of x followed by y, or the odd ones.
template <int odd, class V>
inline V deinterleave(V x, V y) {
  return shuffle<[](int i) { return 2 * i + odd; }>(x, y);
}

}  // namespace mulacc::MULACC_ISA::simd
