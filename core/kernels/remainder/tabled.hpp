// Products modulo a polynomial of small degree, in any ring, by a table of the remainders of x's powers.
#pragma once

#include <vector>

#include "remainder/windows.hpp"

namespace mulacc {

// The product's high coefficients, as a row, times that table. The product must fit a Temporary's stack.
class TabledRemainder : public Kernel {
 public:
  // `divisor` is all the coefficients, and products have up to `rows` more than its degree.
  TabledRemainder(const Kernel& polynomial, const Kernel& matrix, const View& divisor, Index rows);

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  const Kernel &polynomial_, &matrix_;
  std::vector<u64> memory_;
  const View table_;  // row i is the remainder of x^(degree + i)
};

}  // namespace mulacc
