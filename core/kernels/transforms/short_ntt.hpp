// Products modulo x^size - z(node) in 16-bit lanes, for the small primes of lattice cryptography.
#pragma once
#include <memory>

#include "isa/sets.hpp"
#include "transforms/roots.hpp"

namespace mulacc::transforms {

// A transform of one size at one node, with every twiddle in a table. It stops at blocks of two
// coefficients, and so needs (node + 1)·size/2 roots of unity. Spectra are `size` words, aligned to 64 bytes.
class ShortNtt {
 public:
  // The sum of two values that are only partly reduced must fit a lane.
  static constexpr u64 largest_prime = 13100;
  static constexpr Index longest = 2048;

  virtual ~ShortNtt() = default;

  virtual void forward(u16* x, const u16* coefficients) const = 0;
  // sum = x·y, or += x·y if `accumulate`.
  virtual void pointwise(u16* sum, const u16* x, const u16* y, bool accumulate) const = 0;
  // coefficients += alpha·sum, which is spoiled.
  virtual void add_inverse(u16* coefficients, u16* sum, u64 alpha) const = 0;
};

struct ShortBackend {
  Index shortest;
  std::unique_ptr<ShortNtt> (*make)(const Roots& roots, Index size, u64 node);
};

MULACC_FOR_EACH_ISA(extern const ShortBackend short_backend;)

inline const ShortBackend& active_short_backend() { return MULACC_CHOOSE(short_backend); }

}  // namespace mulacc::transforms
