// See reference/primitives.hpp for the meanings.
#pragma once

#include "isa/aarch64/primitives.hpp"

namespace mulacc::MULACC_ISA::simd {

inline u128 carryless_product(u64 x, u64 y) { return u128(vmull_p64(x, y)); }

inline EvenAndOdd<U64> carryless_lanes(U64 x, U64 y) {
  return {U64(vreinterpretq_u64_p128(vmull_p64(x[0], y[0]))),
          U64(vreinterpretq_u64_p128(vmull_high_p64(poly64x2_t(x), poly64x2_t(y))))};
}

inline EvenAndOdd<U64> carryless_products(u64 x, U64 y) { return carryless_lanes(U64{} + x, y); }

}  // namespace mulacc::MULACC_ISA::simd
