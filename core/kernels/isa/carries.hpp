// Sums and differences of a few limbs. Compilers do not keep such a chain of carries in the processor's flag.
#pragma once

#include <array>

#include "isa/types.hpp"

namespace mulacc {

// x += y, or x -= y if `subtract`. Returns the carry or borrow, as a word of ones or of zeros.
template <bool subtract, std::size_t count>
[[gnu::always_inline]] inline u64 carry_through(std::array<u64, count>& x, const std::array<u64, count>& y) {
  u64 out = 0;
#if defined(__x86_64__)
#define MULACC_CHAIN(first, next)                                                   \
  if constexpr (count == 2)                                                         \
    asm(first " %3, %1;" next " %4, %2; sbb %0, %0"                                 \
        : "+r"(out), "+&r"(x[0]), "+&r"(x[1])                                       \
        : "rm"(y[0]), "rm"(y[1])                                                    \
        : "cc");                                                                    \
  if constexpr (count == 3)                                                         \
    asm(first " %4, %1;" next " %5, %2;" next " %6, %3; sbb %0, %0"                 \
        : "+r"(out), "+&r"(x[0]), "+&r"(x[1]), "+&r"(x[2])                          \
        : "rm"(y[0]), "rm"(y[1]), "rm"(y[2])                                        \
        : "cc");                                                                    \
  if constexpr (count == 4)                                                         \
    asm(first " %5, %1;" next " %6, %2;" next " %7, %3;" next " %8, %4; sbb %0, %0" \
        : "+r"(out), "+&r"(x[0]), "+&r"(x[1]), "+&r"(x[2]), "+&r"(x[3])             \
        : "rm"(y[0]), "rm"(y[1]), "rm"(y[2]), "rm"(y[3])                            \
        : "cc");
  if constexpr (subtract) {
    MULACC_CHAIN("sub", "sbb")
  } else {
    MULACC_CHAIN("add", "adc")
  }
#undef MULACC_CHAIN
  if constexpr (2 <= count && count <= 4) return out;
#endif
  for (std::size_t i = 0; i < count; ++i) {
    const u128 total = subtract ? u128(x[i]) - y[i] - out : u128(x[i]) + y[i] + out;
    x[i] = u64(total), out = u64(total >> 64) & 1;
  }
  return -out;
}

}  // namespace mulacc
