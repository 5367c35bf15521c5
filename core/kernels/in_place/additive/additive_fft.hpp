// Products over GF(2^k), for any k and any defining polynomial, by an additive FFT in place.
//
// Bit p of each of 64 consecutive coefficients makes a word, a polynomial in z = x over GF(2). An operand
// is then k polynomials in x^64 over such words. Modulo each g of WordField a word is in GF(2^64), where
// the product is transform, accumulate, undo. A product of words has degree below 128, so
//
//   a·b = g2·(a·b / g2 mod g1) + g1·(a·b / g1 mod g2).
//
// Each term is added by dividing c in place by its g, accumulating into the quotient, and multiplying back.
#pragma once

#include "engine/kernel.hpp"
#include "in_place/additive/loops.hpp"

namespace mulacc::additive {

// Where the planes of a and b go, unless c's elements are wide enough to hold them too.
enum class Inputs { in_c, copied, borrowed };

class AdditiveFft : public Kernel {
 public:
  // The longest operands that are taken at once. a and b may be one view, if they are no longer.
  struct Lengths {
    Index longer, shorter;
  };

  // x^shape.planes = tail in the ring. Inputs::in_c is for a ring whose every c is wide enough.
  AdditiveFft(const Ring& ring, const Scalar& tail, const RowShape& shape, Inputs inputs,
              const Lengths& lengths);

  // The workspace for operands of up to these lengths, on so many threads.
  static Index bytes(const RowShape& shape, Inputs inputs, Index m, Index n, int threads);

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  void accumulate_piece(const View& c, const View& a, const View& b, const Coefficients& by, Run& run) const;

  const RowShape shape_;
  const Inputs inputs_;
  const Lengths lengths_;
  const Exponents tail_;
};

}  // namespace mulacc::additive
