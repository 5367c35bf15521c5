// What each instruction set gives to polynomial products.
#pragma once
#include <memory>

#include "domains/arrays.hpp"
#include "domains/ntt.hpp"
#include "engine/view.hpp"
#include "isa/sets.hpp"

namespace mulacc::transforms {

// The longest factors that `Backend::classical` takes.
inline constexpr Index classical_length = 256;
// Up to this modulus, the sum of so many products fits 31 bits.
inline constexpr u64 largest_short_modulus = 2896;

struct Backend {
  // Words of 8 bytes serve any modulus, and words of 4 those up to 2^32.
  std::unique_ptr<Arrays> (*arrays)(const Modulus& modulus, Index bytes);
  std::unique_ptr<Ntt> (*ntt)(u64 prime);
  // c += by * a * b, for lengths from 1 to `classical_length`.
  void (*classical)(const Modulus& modulus, u64* c, const u64* a, Index m, const u64* b, Index n, u64 by);
  void (*short_classical)(const Modulus& modulus, u32* c, const u16* a, Index m, const u16* b, Index n,
                          u64 by);
  // `Arrays::combine` into words of 8 bytes, from words of 4 that are below 2^30.
  void (*combine_narrow)(const Modulus& modulus, u64* dst, bool keep, const void* const* sources,
                         const u64* by, Index terms, Index count);
  // `Ntt::grain`, in words of 4 bytes and of 8.
  Index grains[2];
};

MULACC_FOR_EACH_ISA(extern const Backend backend;)

inline const Backend& active_backend() { return MULACC_CHOOSE(backend); }

}  // namespace mulacc::transforms
