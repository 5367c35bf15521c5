// Polynomials over GF(p^k), by one product over GF(p) at each of 2k - 1 points.
#pragma once
#include "transforms/lifts.hpp"

namespace mulacc {

// An element is a polynomial in t. At each point, every element of a and b is evaluated, and the product of
// those planes goes into c times the element that Lagrange's formula gives that point. The transforms add up
// to those of a Kronecker substitution, but it takes only 2·(longer + shorter) digits.
class PlanesAtPoints : public Lift {
 public:
  // A point of GF(p), and its weight in GF(p^k).
  using Point = std::pair<Scalar, Scalar>;

  PlanesAtPoints(const ExtensionRing& field, const Kernel& inner, std::vector<Point> points,
                 const Pieces& pieces, bool wraps)
      : Lift(field, pieces, wraps), field_(field), inner_(inner), points_(std::move(points)) {}

 private:
  void multiply(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
  void evaluate(const View& plane, const View& x, const Scalar& point, Run& run) const;
  void deliver(const View& c, const View& plane, const Scalar& weight, Run& run) const;
  template <class F>
  void for_digits(const View& x, Run& run, F&& f) const;

  const ExtensionRing& field_;
  const Kernel& inner_;
  const std::vector<Point> points_;
};

}  // namespace mulacc
