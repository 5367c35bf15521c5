// Matrices of short polynomials, as polynomials of matrices.
#pragma once

#include "engine/kernel.hpp"

namespace mulacc {

// Each coefficient of a's entries meets each of b's in a product of matrices, where they lie. A product that
// is longer than c is taken modulo x^c.cols - wrap.
class ByCoefficients final : public Kernel {
 public:
  // `matrices` must only read its inputs.
  ByCoefficients(const Kernel& matrices, const Scalar& wrap)
      : Kernel(matrices.ring), matrices_(matrices), wrap_(wrap) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override;

 private:
  const Kernel& matrices_;
  const Scalar wrap_;
};

}  // namespace mulacc
