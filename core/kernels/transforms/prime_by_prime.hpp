// The longest product that the workspace holds without folding, for a word modulus with no roots of its own.
#pragma once
#include <deque>

#include "engine/kernel.hpp"
#include "transforms/convolver.hpp"

namespace mulacc::transforms {

// As in WideMultiPrime, each prime's share goes straight into c, and only a sum of fractions waits for the
// last. Under one prime the product is interpolated from its residues at that prime's first nodes of `size`,
// so its length need be no power of two, whatever the modulus. Each group of `held` pieces is a share of its
// own. It takes `size` words of a transform for each of those and for one more, and a byte for each
// coefficient of c. It only reads a and b, and halves them until their product fits the pieces.
class PrimeByPrime : public Kernel {
 public:
  static constexpr Index most_pieces = Arrays::max_terms, most_shares = 15;

  // With s shares in all, every coefficient must be below (16 - s)/16 of the primes' product.
  PrimeByPrime(const WordRing& ring, const std::vector<u64>& primes, Index size, Index pieces, Index held);
  PrimeByPrime(const PrimeByPrime&) = delete;

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  struct Prime {
    Prime(const WordRing& ring, u64 p);

    const Convolver convolver;
    const std::unique_ptr<Arrays> arrays;
    u64 scale = 1, weight = 1;  // 1 / (M/p) modulo p, and M/p modulo n
  };

  // The products at `count` nodes from `first`.
  struct Share {
    const Prime& prime;
    const std::byte* products;
    Index first, count;
    bool last;
  };

  void interpolate(const View& c, const Share& share, u8* fractions, u64 alpha, Run& run) const;
  void deliver(const View& c, const Share& share, std::byte* residues, u8* fractions, u64 alpha) const;

  const WordRing& words_;
  const Backend& backend_ = active_backend();
  const Index size_, pieces_, held_;
  std::deque<Prime> primes_;
  u64 minus_product_;  // -M modulo n
};

}  // namespace mulacc::transforms
