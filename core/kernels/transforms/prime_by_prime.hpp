// The longest product that the workspace holds without folding, for a word modulus with no roots of its own.
#pragma once
#include <deque>

#include "engine/kernel.hpp"
#include "transforms/convolver.hpp"

namespace mulacc::transforms {

// As in WideMultiPrime, each prime's share goes straight into c, and only a sum of fractions waits for the
// last. Under one prime the product is taken modulo x^half - 1 and then x^half + 1. So it takes three words
// of a transform and two bytes for each of `half`, however many primes there are. It only reads a and b, and
// halves them until neither is longer than `half`.
class PrimeByPrime : public Kernel {
 public:
  // At most six primes, as for a Convolver.
  PrimeByPrime(const WordRing& ring, const std::vector<u64>& primes, Index half);
  PrimeByPrime(const PrimeByPrime&) = delete;

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  struct Prime {
    Prime(const WordRing& ring, u64 p);

    const Convolver convolver;
    const std::unique_ptr<Arrays> arrays;
    u64 scale = 1, weight = 1;  // 1 / (2·M/p) modulo p, and M/p modulo n
  };

  void deliver(const View& c, const Prime& prime, std::byte* residues, u8* fractions, u64 alpha) const;

  const WordRing& words_;
  const Index half_;
  std::deque<Prime> primes_;
  u64 minus_product_;  // -M modulo n
};

}  // namespace mulacc::transforms
