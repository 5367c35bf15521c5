// See reference/primitives.hpp for the meanings.
#pragma once

#include "isa/neon/primitives.hpp"

namespace mulacc::MULACC_ISA::simd {

// SDOT takes signed entries, so this is (a - 128)·b less (-128)·b.
inline I32 dot8(I32 sum, U32 a, U32 b) {
  const U32 tops = U32{} + 0x80808080;
  const U32 start = U32(sum) - U32(vdotq_s32(int32x4_t{}, int8x16_t(tops), int8x16_t(b)));
  return I32(vdotq_s32(int32x4_t(start), int8x16_t(a ^ tops), int8x16_t(b)));
}

template <int lane>
inline I32 lane_dot8(I32 sum, U32 a, U32 b) {
  return I32(vdotq_laneq_s32(int32x4_t(sum), int8x16_t(b), int8x16_t(a), lane));
}

}  // namespace mulacc::MULACC_ISA::simd
