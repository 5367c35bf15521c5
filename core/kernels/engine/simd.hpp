// Vectors of the widest size that the file's instruction set has. For files built for one set only.
#pragma once

#include <cstring>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "engine/view.hpp"

namespace mulacc::MULACC_ISA::simd {

#if defined(__AVX512F__)
constexpr int bytes = 64;
#elif defined(__AVX2__)
constexpr int bytes = 32;
#else
constexpr int bytes = 16;
#endif

template <class T, int count>
struct Sized {
  typedef T type __attribute__((vector_size(count * sizeof(T))));
};
template <class T, int count = bytes / sizeof(T)>
using Vector = typename Sized<T, count>::type;
template <class T>
constexpr int lanes = bytes / sizeof(T);

using U64 = Vector<u64>;
using U32 = Vector<u32>;
using I32 = Vector<std::int32_t>;
using F32 = Vector<float>;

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

// The first `count` elements, then zeros. Nothing past them is read.
template <class T>
inline Vector<T> load_first(const T* from, Index count) {
  if (count >= lanes<T>) return load<Vector<T>>(from);
#if defined(__AVX512F__)
  return Vector<T>(_mm512_maskz_loadu_epi8((u64(1) << count * sizeof(T)) - 1, from));
#else
  Vector<T> v{};
  std::memcpy(&v, from, count * sizeof(T));
  return v;
#endif
}

template <class T>
inline void store_first(T* to, Index count, Vector<T> v) {
  if (count >= lanes<T>) return store(to, v);
#if defined(__AVX512F__)
  _mm512_mask_storeu_epi8(to, (u64(1) << count * sizeof(T)) - 1, __m512i(v));
#else
  std::memcpy(to, &v, count * sizeof(T));
#endif
}

// The same, with each element widened to a Lane.
template <class Lane, class T>
inline Vector<Lane> load_widened(const T* from, Index count) {
  using V = Vector<Lane>;
  if constexpr (sizeof(T) == sizeof(Lane)) {
    return load_first(from, count);
  } else {
    Vector<T> narrow{};
    if (count < lanes<Lane>) [[unlikely]]
      narrow = load_first(from, count);
#if defined(__AVX2__)
    // GCC would widen a generic vector in several steps, or lane by lane.
    constexpr int from_to = 10 * sizeof(T) + sizeof(Lane), size = lanes<Lane> * sizeof(T);
    using Part = Vector<long long, size <= 16 ? 2 : 4>;
    Part x = load<Part>(&narrow);
    if (count >= lanes<Lane>) {
      if constexpr (size >= 16) x = load<Part>(from);
      if constexpr (size == 8) x = _mm_cvtsi64_si128(load<long long>(from));
      if constexpr (size == 4) x = _mm_cvtsi32_si128(load<int>(from));
    }
#if defined(__AVX512F__)
#define MULACC_WIDEN(kinds) V(_mm512_cvtepu##kinds(x))
#else
#define MULACC_WIDEN(kinds) V(_mm256_cvtepu##kinds(x))
#endif
    if constexpr (from_to == 14) return MULACC_WIDEN(8_epi32);
    if constexpr (from_to == 18) return MULACC_WIDEN(8_epi64);
    if constexpr (from_to == 24) return MULACC_WIDEN(16_epi32);
    if constexpr (from_to == 28) return MULACC_WIDEN(16_epi64);
    if constexpr (from_to == 48) return MULACC_WIDEN(32_epi64);
#undef MULACC_WIDEN
#else
    const void* source = count < lanes<Lane> ? static_cast<const void*>(&narrow) : from;
    return __builtin_convertvector(load<Vector<T, lanes<Lane>>>(source), V);
#endif
  }
}

// 0, 1, 2, …
template <class T>
inline Vector<T> iota() {
  return []<int... i>(std::integer_sequence<int, i...>) { return Vector<T>{T(i)...}; }
  (std::make_integer_sequence<int, lanes<T>>());
}

// The sum of the lanes, modulo 2^64.
inline u64 total(U64 v) {
#pragma GCC unroll 3
  for (u64 step = lanes<u64> / 2; step > 0; step /= 2) v += __builtin_shuffle(v, iota<u64>() ^ step);
  return v[0];
}

// The full products of the lanes' low 32 bits.
inline U64 multiply32(U64 x, U64 y) {
#if defined(__AVX512F__)
  return U64(_mm512_mul_epu32(__m512i(x), __m512i(y)));
#elif defined(__AVX2__)
  return U64(_mm256_mul_epu32(__m256i(x), __m256i(y)));
#elif defined(__x86_64__)
  return U64(_mm_mul_epu32(__m128i(x), __m128i(y)));
#else
  return (x & 0xffffffff) * (y & 0xffffffff);
#endif
}

struct Wide {
  U64 low, high;
};

// The full 128-bit products. Neither sum overflows: (2^32 - 1)^2 + 2^32 < 2^64.
inline Wide multiply64(U64 x, U64 y) {
  const U64 low = multiply32(x, y);
  const U64 left = multiply32(x >> 32, y) + (low >> 32);
  const U64 right = multiply32(x, y >> 32) + (left & 0xffffffff);
  return {right << 32 | (low & 0xffffffff), multiply32(x >> 32, y >> 32) + (left >> 32) + (right >> 32)};
}

// Residues modulo n, in lanes of w bits. n = 2^w is passed as 0.
template <class V>
inline V subtract_mod(V x, V y, V n) {
  return x < y ? x - y + n : x - y;
}

template <class V>
inline V add_mod(V x, V y, V n) {
  return subtract_mod(x, n - y, n);
}

}  // namespace mulacc::MULACC_ISA::simd
