// The primitives of AVX-512 F, BW, DQ, VL and VNNI. See reference/primitives.hpp for the meanings.
#pragma once

#include "isa/x86/primitives.hpp"

namespace mulacc::MULACC_ISA::simd {

template <class T>
inline Vector<T> load_part(const T* from, Index count) {
  return Vector<T>(_mm512_maskz_loadu_epi8((u64(1) << count * sizeof(T)) - 1, from));
}

template <class T>
inline void store_part(T* to, Index count, Vector<T> v) {
  _mm512_mask_storeu_epi8(to, (u64(1) << count * sizeof(T)) - 1, __m512i(v));
}

// GCC would widen a generic vector in several steps, or lane by lane.
template <class Lane, class T>
inline Vector<Lane> widen(auto x) {
  using V = Vector<Lane>;
  if constexpr (sizeof(T) == 1 && sizeof(Lane) == 4) return V(_mm512_cvtepu8_epi32(x));
  if constexpr (sizeof(T) == 1 && sizeof(Lane) == 8) return V(_mm512_cvtepu8_epi64(x));
  if constexpr (sizeof(T) == 2 && sizeof(Lane) == 4) return V(_mm512_cvtepu16_epi32(x));
  if constexpr (sizeof(T) == 2 && sizeof(Lane) == 8) return V(_mm512_cvtepu16_epi64(x));
  if constexpr (sizeof(T) == 4 && sizeof(Lane) == 8) return V(_mm512_cvtepu32_epi64(x));
}

inline U64 multiply32(U64 x, U64 y) { return U64(_mm512_mul_epu32(__m512i(whole(x)), __m512i(whole(y)))); }

inline U16 high16(U16 x, U16 y) { return U16(_mm512_mulhi_epi16(__m512i(x), __m512i(y))); }

// With the intrinsics, GCC copies every accumulator in every round.
inline I32 dot16(I32 sum, U32 a, U32 b) {
  asm("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
  return sum;
}

inline I32 dot8(I32 sum, U32 a, U32 b) {
  asm("vpdpbusd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
  return sum;
}

inline U8 look_up_bytes(U8 tables, U8 indices) {
  return U8(_mm512_shuffle_epi8(__m512i(tables), __m512i(indices)));
}

inline U64 look_up_words(const u64* table, U64 indices) {
  return U64(
      _mm512_permutex2var_epi64(_mm512_loadu_si512(table), __m512i(indices), _mm512_loadu_si512(table + 8)));
}

inline U64 exclusive_or(U64 x, U64 y, U64 z) {
  return U64(_mm512_ternarylogic_epi64(__m512i(x), __m512i(y), __m512i(z), 0x96));
}

inline u64 top_bits(U8 x) { return _mm512_movepi8_mask(__m512i(x)); }

inline U8 byte_masks(u64 bits) { return U8(_mm512_movm_epi8(bits)); }

}  // namespace mulacc::MULACC_ISA::simd
