// The paper's alg:classicmul as kernels. They tally, and leave the arithmetic to the ring.
#pragma once

#include "engine/kernel.hpp"

namespace mulacc {

// Tallies a classical product of `products` terms into `outputs` elements.
void tally_classical(const Ring& ring, Index products, Index outputs, const Scalar& alpha, Run& run);

class ClassicalMatrix : public Kernel {
 public:
  using Kernel::Kernel;
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
};

class ClassicalPolynomial : public Kernel {
 public:
  using Kernel::Kernel;
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
};

}  // namespace mulacc
