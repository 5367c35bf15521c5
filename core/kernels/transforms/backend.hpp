// What each instruction set gives to polynomial products.
#pragma once
#include <memory>

#include "engine/isa.hpp"
#include "transforms/lanes.hpp"
#include "transforms/ntt.hpp"

namespace mulacc::transforms {

// The longest factors that `Backend::classical` takes.
inline constexpr Index classical_length = 256;

struct Backend {
  // Lanes of 8 bytes serve any modulus, and lanes of 4 those up to 2^32.
  std::unique_ptr<Lanes> (*lanes)(const Modulus& modulus, Index bytes);
  std::unique_ptr<Ntt> (*ntt)(u64 prime);
  // c += by * a * b, for lengths from 1 to `classical_length`.
  void (*classical)(const Modulus& modulus, u64* c, const u64* a, Index m, const u64* b, Index n, u64 by);
  // `Ntt::grain`, in lanes of 4 bytes and of 8.
  Index grains[2];
};

MULACC_FOR_EACH_ISA(extern const Backend backend;)

inline const Backend& active_backend() { return MULACC_CHOOSE(backend); }

}  // namespace mulacc::transforms
