// See reference/primitives.hpp for the meanings.
#pragma once

#include "isa/x86/bytes32.hpp"

namespace mulacc::MULACC_ISA::simd {

inline I32 dot16(I32 sum, U32 a, U32 b) {
  sum = I32(U32(sum) + U32(_mm256_madd_epi16(__m256i(a), __m256i(b))));
  asm("" : "+x"(sum));  // or GCC regroups the sums, and spills them
  return sum;
}

}  // namespace mulacc::MULACC_ISA::simd
