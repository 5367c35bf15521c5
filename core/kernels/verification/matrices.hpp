// The checks of matrix products, and of bilinear formulas.
#pragma once

#include <tuple>
#include <vector>

#include "verification/check.hpp"

namespace mulacc::verification {

// Freivalds's check: compares u·c' with beta·u·c + alpha·(u·a)·b, for `trials` random rows u. It takes the
// product again where that has fewer terms.
class MatrixCheck final : public Check {
 public:
  MatrixCheck(const Plain& plain, Part part, Index trials) : Check(plain, 2), part_(part), trials_(trials) {}

 private:
  void walk(Pass& pass) const override;

  const Part part_;
  const Index trials_;
};

// c' = gamma·c + mu·((left·a) ⊙ (right·b)), outright. An operand's rows are the variables.
class FormulaCheck final : public Check {
 public:
  using Sparse = std::vector<std::tuple<Index, Index, Scalar>>;  // a row, a column and the entry there

  FormulaCheck(const Plain& plain, Index products, Sparse left, Sparse right, Sparse mu, Sparse gamma)
      : Check(plain, 2), left_(left), right_(right), mu_(mu), gamma_(gamma), products_(products) {}

 private:
  void walk(Pass& pass) const override;

  const Sparse left_, right_, mu_, gamma_;
  const Index products_;
};

}  // namespace mulacc::verification
