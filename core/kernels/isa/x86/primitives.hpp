// The primitives that the sets from AVX2 on have in common.
#pragma once

#include <immintrin.h>

#include "isa/vectors.hpp"

namespace mulacc::MULACC_ISA::simd {

template <class Lane, class T>
inline auto load_narrow(const T* from) {
  constexpr int size = lanes<Lane> * sizeof(T);
  using Narrow = Vector<long long, size <= 16 ? 2 : 4>;
  if constexpr (size >= 16) return load<Narrow>(from);
  if constexpr (size == 8) return Narrow(_mm_cvtsi64_si128(load<long long>(from)));
  if constexpr (size == 4) return Narrow(_mm_cvtsi32_si128(load<int>(from)));
}

template <class V>
inline V in_register(V x) {
  asm("" : "+v"(x));
  return x;
}

// For an instruction that ignores part of each lane. Clang would clear that part first.
template <class V>
inline V whole(V x) {
#if defined(__clang__)
  x = in_register(x);
#endif
  return x;
}

inline u128 carryless_product(u64 x, u64 y) {
  return u128(_mm_clmulepi64_si128(_mm_cvtsi64_si128(x), _mm_cvtsi64_si128(y), 0));
}

}  // namespace mulacc::MULACC_ISA::simd
