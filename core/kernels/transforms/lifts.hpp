// Polynomial products that are carried into a smaller ring, where the fast kernels are. They only read
// a and b: the kernels under them borrow copies.
#pragma once

#include <vector>

#include "engine/kernel.hpp"
#include "leaves/digits/residues.hpp"
#include "rings/extension.hpp"
#include "rings/wide.hpp"

namespace mulacc {

// Cuts the operands into the pieces that the inner kernels were planned for.
class Lift : public Kernel {
 public:
  struct Pieces {
    Index longer, shorter;
    // A piece with fewer coefficients than `least` goes to `fallback`, and any other is padded. Without
    // a fallback the inner kernel is classical, and takes any lengths.
    const Kernel* fallback;
    Index least;
  };

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 protected:
  // If it `wraps`, the inner kernels multiply one piece modulo x^longer + 1, and only read. So then does
  // this.
  Lift(const Ring& ring, const Pieces& pieces, bool wraps = false)
      : Kernel(ring), pieces_(pieces), wraps_(wraps) {}
  virtual void multiply(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const = 0;

  const Pieces pieces_;
  const bool wraps_;
};

// Kronecker substitution: each element of GF(p^k) becomes 2k - 1 coefficients over GF(p), so that those of
// neighbouring products stay apart. Takes 2·(longer + shorter)·(2k - 1) digits, on the stack if they fit.
class Kronecker : public Lift {
 public:
  // `field` is `ring`, or for p = 2 the same field in its other form.
  Kronecker(const Ring& ring, const ExtensionRing& field, const Kernel& inner, const Pieces& pieces)
      : Lift(ring, pieces), field_(field), inner_(inner) {}

 private:
  void multiply(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
  View coefficients_of(const View& flat) const;

  const ExtensionRing& field_;
  const Kernel& inner_;
};

// The product over the integers, modulo word primes p whose product M is over four times any coefficient's
// magnitude. The explicit Chinese remainder theorem gives a coefficient as Σ y·M/p - M·round(Σ y/p), where y
// is its residue divided by M/p. So each group of primes goes straight into c, and only that sum of fractions
// waits for the last. Takes group + 1 of the primes' words, and two bytes, for each coefficient of the
// inputs.
class WideMultiPrime : public Lift {
 public:
  struct Prime {
    const Kernel* kernel;
    u64 p, inverse;  // of M/p, modulo p
    Scalar weight;   // M/p, modulo n
  };

  WideMultiPrime(const WideRing& ring, std::vector<Prime> primes, const Scalar& product, Index group,
                 const Pieces& pieces, bool wraps);

  static constexpr Index most_primes = 48, largest_group = ResidueLoops::most_terms - 1;

 private:
  void multiply(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
  void reduce(const View& residues, const View& x, Index first, Run& run) const;
  void deliver(const View& c, const View& residues, u16* fractions, Index first, const Scalar& alpha,
               Run& run) const;

  const WideRing& wide_;
  const std::vector<Prime> primes_;
  std::vector<ResidueLoops::Prime> tables_;
  const Scalar product_;  // M, modulo n
  const Index group_;
};

}  // namespace mulacc
