// The references, but for those that every processor of the architecture has an instruction for.
#pragma once

#if defined(__x86_64__)
#include <emmintrin.h>

#include "isa/reference/primitives.hpp"

namespace mulacc::MULACC_ISA::simd {

using reference::multiply32;  // for vectors of one lane
inline U64 multiply32(U64 x, U64 y) { return U64(_mm_mul_epu32(__m128i(x), __m128i(y))); }

inline Halves<U64> products32(U32 x, U32 y) {
  return {multiply32(U64(interleave<0>(x, x)), U64(interleave<0>(y, y))),
          multiply32(U64(interleave<1>(x, x)), U64(interleave<1>(y, y)))};
}

inline U16 high16(U16 x, U16 y) { return U16(_mm_mulhi_epi16(__m128i(x), __m128i(y))); }

inline I32 dot16(I32 sum, U32 a, U32 b) {
  sum = I32(U32(sum) + U32(_mm_madd_epi16(__m128i(a), __m128i(b))));
  asm("" : "+x"(sum));  // or GCC regroups the sums, and spills them
  return sum;
}

using reference::store_entries;
inline void store_entries(u16* to, U32 x, U32 y) { store(to, _mm_packs_epi32(__m128i(x), __m128i(y))); }

}  // namespace mulacc::MULACC_ISA::simd
#elif defined(__aarch64__)
#include "isa/aarch64/primitives.hpp"
#endif
