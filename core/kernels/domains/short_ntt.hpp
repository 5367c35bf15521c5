// The Domain modulo x^size - z(node) in 16-bit lanes, for the small primes of lattice cryptography.
//
// Every twiddle is in a table. The transform stops at blocks of two coefficients, and so needs
// (node + 1)·size/2 roots of unity. Sums are reduced as they go, so any number of products fits one spectrum.
#pragma once
#include <memory>

#include "domains/domain.hpp"
#include "isa/sets.hpp"
#include "rings/word.hpp"

namespace mulacc::transforms {

struct ShortNtts {
  // The sum of two values that are only partly reduced must fit a lane.
  static constexpr u64 largest_prime = 13100;
  static constexpr Index longest = 2048;

  Index shortest;
  std::unique_ptr<Domain> (*make)(const WordRing& ring, Index size, u64 node);
};

MULACC_FOR_EACH_ISA(extern const ShortNtts short_ntts;)

inline const ShortNtts& active_short_ntts() { return MULACC_CHOOSE(short_ntts); }

}  // namespace mulacc::transforms
