// Lifts a wide modulus to the product over the integers, modulo word primes.
#pragma once

#include "domains/crt.hpp"
#include "domains/lift.hpp"
#include "leaves/digits/residues.hpp"
#include "rings/wide.hpp"

namespace mulacc {

// The primes' product must be over four times the magnitude of any coefficient. The carry is the sum of
// fractions of crt.hpp.
class Residues final : public Lift {
 public:
  static constexpr Index most_primes = 48;
  static_assert(largest_group < ResidueLoops::most_terms);

  Residues(const WideRing& ring, const transforms::Crt& crt);

  void split(const View& rows, const View& x, Index first, Run& run) const override;
  Scalar scale(Index part) const override { return crt_.primes[part].scale; }
  void join(const View& c, const View& rows, Index first, std::byte* carry, const Scalar& alpha,
            Run& run) const override;

 private:
  const WideRing& wide_;
  const transforms::Crt crt_;
  std::vector<ResidueLoops::Prime> tables_;
};

}  // namespace mulacc
