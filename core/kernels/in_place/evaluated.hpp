// Folding that does not pass over the whole operands for every piece: they are evaluated where they lie.
#pragma once
#include "products/folding.hpp"

namespace mulacc::transforms {

// An operand is a polynomial in Y = x^(2·size), whose coefficients are its rows. c is replaced by its values
// at Y = twist^(2·size), one for each row, so that the two pieces for a point add to that row alone. It is
// interpolated at the end. If the kernel `borrows`, a and b likewise hold their values at as many points at a
// time as they have whole rows, and may be the same view.
//
// The modulus is odd, the twists and the differences of the points are units, and the product has at most a
// row for each. It takes what a Folding does, or what a Mixing of c's rows does if that is more.
class EvaluatedFolding : public Folding {
 public:
  // An input with fewer whole rows is only read.
  static constexpr Index fewest_borrowed = 4;

  EvaluatedFolding(const Convolver& convolver, Index size, const std::vector<u64>& twists, bool borrows);
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  class Rows;
  Piece piece(Index index) const override;

  const std::vector<u64> twists_;
  std::vector<u64> points_;
  const bool borrows_;
};

}  // namespace mulacc::transforms
