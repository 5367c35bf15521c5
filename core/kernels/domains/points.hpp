// Lifts GF(p^k) to its elements' values at 2k - 1 points of GF(p).
#pragma once

#include "domains/lift.hpp"
#include "rings/extension.hpp"

namespace mulacc {

// An element is a polynomial in t. The part at each point goes into c times the element that Lagrange's
// formula gives that point. The transforms add up to those of a Kronecker substitution, but need not be held
// together.
class Points final : public Lift {
 public:
  // A point of GF(p), and its weight in GF(p^k).
  using Point = std::pair<Scalar, Scalar>;

  Points(const ExtensionRing& field, const std::vector<Point>& points)
      : Lift(field, std::ssize(points), {field.base_matrix(nullptr, 1, 1)}), field_(field), points_(points) {}

  void split(const View& rows, const View& x, Index first, Run& run) const override;
  void join(const View& c, const View& rows, Index first, std::byte*, const Scalar& alpha,
            Run& run) const override;

 private:
  template <class F>
  void for_digits(const View& x, Index points, Run& run, F&& f) const;

  const ExtensionRing& field_;
  const std::vector<Point> points_;
};

}  // namespace mulacc
