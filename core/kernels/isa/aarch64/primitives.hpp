// The primitives of NEON that every aarch64 processor has. See reference/primitives.hpp for the meanings.
#pragma once

#include <arm_neon.h>

#include "isa/reference/primitives.hpp"

namespace mulacc::MULACC_ISA::simd {

template <class Lane, class T>
inline U64 load_narrow(const T* from) {
  u64 bits = 0;
  std::memcpy(&bits, from, lanes<Lane> * sizeof(T));
  return U64{bits, 0};
}

// GCC would widen a generic vector lane by lane.
template <class Lane, class T>
inline Vector<Lane> widen(U64 x) {
  if constexpr (sizeof(T) == 1) x = U64(vmovl_u8(vget_low_u8(uint8x16_t(x))));
  if constexpr (sizeof(T) <= 2) x = U64(vmovl_u16(vget_low_u16(uint16x8_t(x))));
  if constexpr (sizeof(Lane) == 8) x = U64(vmovl_u32(vget_low_u32(uint32x4_t(x))));
  return Vector<Lane>(x);
}

using reference::multiply32;  // for vectors of one lane
inline U64 multiply32(U64 x, U64 y) {
  return U64(vmull_u32(vmovn_u64(uint64x2_t(x)), vmovn_u64(uint64x2_t(y))));
}

inline Halves<U64> products32(U32 x, U32 y) {
  const auto left = uint32x4_t(x), right = uint32x4_t(y);
  return {U64(vmull_u32(vget_low_u32(left), vget_low_u32(right))), U64(vmull_high_u32(left, right))};
}

inline Halves<int32x4_t> signed_products16(int16x8_t x, int16x8_t y) {
  return {vmull_s16(vget_low_s16(x), vget_low_s16(y)), vmull_high_s16(x, y)};
}

inline U16 high16(U16 x, U16 y) {
  const auto [first, second] = signed_products16(int16x8_t(x), int16x8_t(y));
  return deinterleave<1>(U16(first), U16(second));
}

inline I32 dot16(I32 sum, U32 a, U32 b) {
  const auto [first, second] = signed_products16(int16x8_t(a), int16x8_t(b));
  return I32(U32(sum) + U32(vpaddq_s32(first, second)));
}

template <int lane>
inline I32 lane_dot16(I32 sum, U32 a, U32 b) {
  const auto left = int16x8_t(a), right = int16x8_t(b);
  const int32x4_t half = vmlal_laneq_s16(int32x4_t(sum), vget_low_s16(right), left, 2 * lane);
  return I32(vmlal_high_laneq_s16(half, right, left, 2 * lane + 1));
}

inline U8 repeat16(const u8* from) { return load<U8>(from); }

inline U8 look_up_bytes(U8 tables, U8 indices) {
  return U8(vqtbl1q_u8(uint8x16_t(tables), uint8x16_t(indices)));
}

inline u64 top_bits(U8 x) {
  const U8 bits = U8(Vector<std::int8_t>(x) >> 7) & U8(U64{} + 0x8040201008040201);
  return vaddvq_u16(uint16x8_t(shuffle<[](int i) { return i / 2 + i % 2 * 8; }>(bits, bits)));
}

inline U8 byte_masks(u64 bits) {
  const U8 spread = look_up_bytes(U8(U64{} + bits), iota<u8>() / 8);
  return U8(vtstq_u8(uint8x16_t(spread), uint8x16_t(U64{} + 0x8040201008040201)));
}

}  // namespace mulacc::MULACC_ISA::simd
