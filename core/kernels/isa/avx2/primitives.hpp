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

}  // namespace mulacc::MULACC_ISA::simd
