// See reference/primitives.hpp for the meanings.
#pragma once

#include "isa/avx512/primitives.hpp"

namespace mulacc::MULACC_ISA::simd {

// In assembly, because GCC's intrinsics do not say what memory they touch. Releasing the registers spares
// every later switch of threads 8 KiB, and lets the core sleep.
class Tiles {
 public:
  Tiles() { asm volatile("ldtilecfg %0" : : "m"(configuration)); }
  ~Tiles() { asm volatile("tilerelease"); }
  Tiles(const Tiles&) = delete;

  template <int tile>
  void zero() {
    asm volatile("tilezero %%tmm%c0" : : "i"(tile));
  }

  template <int tile, bool again>
  void load(const void* from, Index stride) {
    if constexpr (again)
      asm volatile("tileloadd (%1,%2), %%tmm%c0" : : "i"(tile), "r"(from), "r"(stride) : "memory");
    else
      asm volatile("tileloaddt1 (%1,%2), %%tmm%c0" : : "i"(tile), "r"(from), "r"(stride) : "memory");
  }

  template <int tile>
  void store(void* to, Index stride) {
    asm volatile("tilestored %%tmm%c0, (%1,%2)" : : "i"(tile), "r"(to), "r"(stride) : "memory");
  }

  template <int sum, int a, int b>
  void multiply() {
    asm volatile("tdpbusd %%tmm%c2, %%tmm%c1, %%tmm%c0" : : "i"(sum), "i"(a), "i"(b));
  }

 private:
  struct Configuration {
    u8 palette, start_row, reserved[14];
    u16 row_bytes[16];
    u8 rows[16];
  };
  alignas(64) static constexpr Configuration configuration{
      1, 0, {}, {64, 64, 64, 64, 64, 64, 64, 64}, {16, 16, 16, 16, 16, 16, 16, 16}};
};

}  // namespace mulacc::MULACC_ISA::simd
