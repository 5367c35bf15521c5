// See reference/primitives.hpp for the meanings.
#pragma once

#include "isa/x86/bytes32.hpp"

namespace mulacc::MULACC_ISA::simd {

// With the intrinsics, compilers regroup the sums or move them about, and then spill them.
inline I32 dot16(I32 sum, U32 a, U32 b) {
  I32 products;
  asm("vpmaddwd %3, %2, %1; vpaddd %1, %0, %0" : "+x"(sum), "=&x"(products) : "x"(a), "x"(b));
  return sum;
}

// Both products before both sums: Zen 3 then leaves fewer of its pipes idle.
inline void dot16_both(I32& x, I32& y, U32 a, U32 b, U32 c) {
  I32 products;
  asm("vpmaddwd %4, %2, %3; vpmaddwd %5, %2, %2; vpaddd %3, %0, %0; vpaddd %2, %1, %1"
      : "+&x"(x), "+&x"(y), "+&x"(a), "=&x"(products)
      : "x"(b), "x"(c));
}

}  // namespace mulacc::MULACC_ISA::simd
