// The primitives of 32-byte vectors, but for the dot products. See reference/primitives.hpp for the meanings.
#pragma once

#include "isa/reference/primitives.hpp"
#include "isa/x86/primitives.hpp"

namespace mulacc::MULACC_ISA::simd {

// GCC would widen a generic vector in several steps, or lane by lane.
template <class Lane, class T>
inline Vector<Lane> widen(auto x) {
  using V = Vector<Lane>;
  if constexpr (sizeof(T) == 1 && sizeof(Lane) == 4) return V(_mm256_cvtepu8_epi32(x));
  if constexpr (sizeof(T) == 1 && sizeof(Lane) == 8) return V(_mm256_cvtepu8_epi64(x));
  if constexpr (sizeof(T) == 2 && sizeof(Lane) == 4) return V(_mm256_cvtepu16_epi32(x));
  if constexpr (sizeof(T) == 2 && sizeof(Lane) == 8) return V(_mm256_cvtepu16_epi64(x));
  if constexpr (sizeof(T) == 4 && sizeof(Lane) == 8) return V(_mm256_cvtepu32_epi64(x));
}

inline U64 multiply32(U64 x, U64 y) { return U64(_mm256_mul_epu32(__m256i(whole(x)), __m256i(whole(y)))); }

inline F64 fused(F64 x, F64 y, F64 z) { return _mm256_fmadd_pd(x, y, z); }

inline U16 high16(U16 x, U16 y) { return U16(_mm256_mulhi_epi16(__m256i(x), __m256i(y))); }

inline void store_entries(u8* to, U32 x, U32 y) {
  const __m256i shorts =
      _mm256_permute4x64_epi64(_mm256_packus_epi32(__m256i(x & 255), __m256i(y & 255)), 0xd8);
  store(to, _mm_packus_epi16(_mm256_castsi256_si128(shorts), _mm256_extracti128_si256(shorts, 1)));
}

inline void store_entries(u16* to, U32 x, U32 y) {
  store(to, _mm256_permute4x64_epi64(_mm256_packs_epi32(__m256i(x), __m256i(y)), 0xd8));
}

inline U8 repeat16(const u8* from) { return U8(_mm256_broadcastsi128_si256(load<__m128i>(from))); }

inline U8 look_up_bytes(U8 tables, U8 indices) {
  return U8(_mm256_shuffle_epi8(__m256i(tables), __m256i(indices)));
}

inline EvenAndOdd<Vector<u64, 2>> carryless_products(u64 x, Vector<u64, 2> y) {
  const __m128i left = _mm_cvtsi64_si128(x);
  return {Vector<u64, 2>(_mm_clmulepi64_si128(left, __m128i(y), 0x00)),
          Vector<u64, 2>(_mm_clmulepi64_si128(left, __m128i(y), 0x10))};
}

inline EvenAndOdd<Vector<u64, 2>> carryless_lanes(Vector<u64, 2> x, Vector<u64, 2> y) {
  return {Vector<u64, 2>(_mm_clmulepi64_si128(__m128i(x), __m128i(y), 0x00)),
          Vector<u64, 2>(_mm_clmulepi64_si128(__m128i(x), __m128i(y), 0x11))};
}

inline EvenAndOdd<U64> carryless_lanes(U64 x, U64 y) {
  using Half = Vector<u64, 2>;
  const auto low =
      carryless_lanes(Half(_mm256_castsi256_si128(__m256i(x))), Half(_mm256_castsi256_si128(__m256i(y))));
  const auto high = carryless_lanes(Half(_mm256_extracti128_si256(__m256i(x), 1)),
                                    Half(_mm256_extracti128_si256(__m256i(y), 1)));
  return {U64(_mm256_set_m128i(__m128i(high.even), __m128i(low.even))),
          U64(_mm256_set_m128i(__m128i(high.odd), __m128i(low.odd)))};
}

inline u64 top_bits(U8 x) { return u32(_mm256_movemask_epi8(__m256i(x))); }

inline U8 byte_masks(u64 bits) {
  const U8 spread = look_up_bytes(U8(U32{} + u32(bits)), iota<u8>() / 8),
           bit = U8(U64{} + 0x8040201008040201);
  return U8((spread & bit) == bit);
}

}  // namespace mulacc::MULACC_ISA::simd
