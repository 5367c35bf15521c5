// The explicit Chinese remainder theorem, by which every product under several primes comes back.
//
// Let M be the product of the primes, and y an integer's residue divided by M/p, modulo p. The integer is
// Σ y·M/p - q·M, where q is Σ y/p rounded. So each prime's term can go straight into c, in any order, and
// only the sum of the fractions y/p waits for the last. That sum is kept in fixed point:
//
// - In a u16 it counts 256ths and starts at `half`. With k primes, it recovers integers of either sign whose
//   magnitude is below M·(1/2 - k/240).
// - In a u8 it counts 16ths and starts at the number s of terms, which is at most 15. It recovers integers
//   from 0 to below M·(16 - s)/16.
#pragma once

#include <tuple>
#include <vector>

#include "arithmetic/modulus.hpp"
#include "engine/ring.hpp"
#include "isa/sets.hpp"

namespace mulacc::transforms {

struct CrtPrime {
  CrtPrime(u64 p, u64 scale, const Scalar& weight)
      : modulus(p),
        scale(scale),
        weight(weight),
        shift(modulus.bits() - 15),
        reciprocal(u16(modulus.quotient(u64(1) << shift) >> (64 - 29))) {}

  Modulus modulus;
  u64 scale;      // 1 / (M/p), modulo p
  Scalar weight;  // M/p, in the ring of c
  // y/p in 8192ths is (y >> shift)·reciprocal >> 16, and short by less than two of them.
  int shift;
  u16 reciprocal;
};

template <class Sum>
using FractionLoop = void (*)(Sum* sums, const View& residues, const CrtPrime* primes, std::byte* quotients);
using FractionLoops = std::tuple<FractionLoop<u8>, FractionLoop<u16>>;
MULACC_FOR_EACH_ISA(extern const FractionLoops fraction_loops;)

struct Crt {
  static constexpr u16 half = 128;

  // Adds y/p to the sum of each column of `residues`, whose rows are C arrays under the primes from `first`.
  // Unless `quotients` is null, these terms are the last, and it gets each q, as such an array.
  template <class Sum>
  void add_fractions(Sum* sums, const View& residues, Index first, std::byte* quotients) const {
    std::get<FractionLoop<Sum>>(loops)(sums, residues, &primes[first], quotients);
  }

  std::vector<CrtPrime> primes;
  Scalar minus_product;  // -M, in the ring of c
  FractionLoops loops = MULACC_CHOOSE(fraction_loops);
};

}  // namespace mulacc::transforms
