// See reference/primitives.hpp for the meanings.
#pragma once

#include "isa/x86/bytes32.hpp"

namespace mulacc::MULACC_ISA::simd {

// In assembly, so that the compiler uses AVX-VNNI nowhere else: the sets after this one may lack it. Without
// {vex}, these would be AVX-512's instructions of the same names.
inline I32 dot16(I32 sum, U32 a, U32 b) {
  asm("%{vex%} vpdpwssd %2, %1, %0" : "+x"(sum) : "x"(a), "x"(b));
  return sum;
}

inline I32 dot8(I32 sum, U32 a, U32 b) {
  asm("%{vex%} vpdpbusd %2, %1, %0" : "+x"(sum) : "x"(a), "x"(b));
  return sum;
}

}  // namespace mulacc::MULACC_ISA::simd
