// The longest product that the workspace holds without folding, for a word modulus with no roots of its own.
#pragma once
#include "domains/convolver.hpp"
#include "engine/kernel.hpp"
#include "products/lagrange.hpp"

namespace mulacc::transforms {

// Each prime's share goes straight into c, and only the sum of fractions of crt.hpp waits for the
// last. Under one prime the product is interpolated from its residues at that prime's first nodes of `size`,
// so its length need be no power of two, whatever the modulus. Each group of `held` pieces is a share of its
// own. It takes `size` words of a transform for each of those and for one more, and a byte for each
// coefficient of c. It only reads a and b, and halves them until their product fits the pieces.
class PrimeByPrime : public Kernel {
 public:
  static constexpr Index most_pieces = Arrays::max_terms, most_shares = 15;

  // With s shares in all, every coefficient must be below (16 - s)/16 of the primes' product. The convolver
  // has primes, and does not centre.
  PrimeByPrime(const Convolver& convolver, Index size, Index pieces, Index held);

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  // The products under one prime at `count` nodes from `first`, and the interpolation at all its nodes.
  struct Share {
    Index prime;
    const Lagrange& lagrange;
    const std::byte* products;
    Index first, count;
    bool last;
  };

  Lagrange at_nodes(Index prime, Index pieces) const;
  void interpolate(const View& c, const Share& share, u8* fractions, u64 alpha, Run& run) const;

  const Convolver& convolver_;
  const Index size_, pieces_, held_;
};

}  // namespace mulacc::transforms
