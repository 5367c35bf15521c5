// The check of a product of polynomials, whole or modulo a divisor P.
#pragma once

#include "remainder/remainder.hpp"
#include "verification/check.hpp"

namespace mulacc::verification {

// How to take remainders by a random monic polynomial f: `block` coefficients at a time. Modulo a power of 2,
// f may be made `of_bits`, and then dividing by it takes only additions. In characteristic 2, a `slot` above
// 0 is that of PackedRemainders.
struct Projection {
  Index degree, block;
  bool of_bits;
  int slot = 0;
};

// What finds the quotient Q of a·b by P, so that a·b - Q·P can be checked. Q is only a witness: if it were
// wrong the check would fail, so the product's own kernels may compute it.
struct Witness {
  const Kernel* product;
  const Remainder* remainder;
  Index workspace;
  int threads;
};

// Compares both sides modulo f. For a projection of degree 0, it takes the product again.
class PolynomialCheck final : public Check {
 public:
  PolynomialCheck(const Plain& plain, Projection projection)
      : Check(plain, 1), projection_(projection), negated_(plain.element) {}
  // `divisor` has all of P's coefficients. The witness is needed only with a projection.
  PolynomialCheck(const Plain& plain, Projection projection, const View& divisor, const Witness* witness);

 private:
  void walk(Pass& pass) const override;
  void outright(Pass& pass) const;
  void outright_remainders(Pass& pass) const;
  void projected(Pass& pass) const;

  const Projection projection_;
  Sheet negated_;
  View minus_p_;              // -P, or empty
  Index degree_of_tail_ = 0;  // of P without its leading term
  const Witness* witness_ = nullptr;
  View stored_;  // an element as the kernels store it
};

}  // namespace mulacc::verification
