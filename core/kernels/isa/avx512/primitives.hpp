// See reference/primitives.hpp for the meanings.
#pragma once

#include "isa/x86/bytes64.hpp"

namespace mulacc::MULACC_ISA::simd {

inline U64 add_low52(U64 sum, U64 x, U64 y) {
  return U64(_mm512_madd52lo_epu64(__m512i(sum), __m512i(x), __m512i(y)));
}

inline U64 add_high52(U64 sum, U64 x, U64 y) {
  return U64(_mm512_madd52hi_epu64(__m512i(sum), __m512i(x), __m512i(y)));
}

// Left to fold a broadcast from memory into this instruction, Clang encodes eight times its displacement.
inline U64 apply_bit_matrices(U64 x, U64 matrices) {
  return U64(_mm512_gf2p8affine_epi64_epi8(__m512i(x), __m512i(in_register(matrices)), 0));
}

inline EvenAndOdd<U64> carryless_products(u64 x, U64 y) {
  const __m512i left = _mm512_set1_epi64(x);
  return {U64(_mm512_clmulepi64_epi128(left, __m512i(y), 0x00)),
          U64(_mm512_clmulepi64_epi128(left, __m512i(y), 0x10))};
}

inline EvenAndOdd<U64> carryless_lanes(U64 x, U64 y) {
  return {U64(_mm512_clmulepi64_epi128(__m512i(x), __m512i(y), 0x00)),
          U64(_mm512_clmulepi64_epi128(__m512i(x), __m512i(y), 0x11))};
}

}  // namespace mulacc::MULACC_ISA::simd
