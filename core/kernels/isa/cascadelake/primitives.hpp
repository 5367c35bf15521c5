// See reference/primitives.hpp for the meanings.
#pragma once

#include "isa/x86/bytes64.hpp"

namespace mulacc::MULACC_ISA::simd {

// Without VBMI, no shuffle takes bytes from all over two vectors.
inline void store_entries(u8* to, U32 x, U32 y) {
  store(to, _mm512_cvtepi32_epi8(__m512i(x))), store(to + 16, _mm512_cvtepi32_epi8(__m512i(y)));
}

inline void store_entries(u16* to, U32 x, U32 y) { store(to, deinterleave<0>(U16(x), U16(y))); }

}  // namespace mulacc::MULACC_ISA::simd
