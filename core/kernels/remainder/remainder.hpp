// c += alpha·a·b modulo a monic polynomial, in any ring and any workspace. Here c has as many coefficients
// as the polynomial's degree, and a and b any number.
#pragma once

#include <optional>

#include "remainder/windows.hpp"

namespace mulacc {

// x^degree - z or, if it has `coefficients` (degree + 1, which the kernels may borrow), that polynomial.
struct Divisor {
  Index degree;
  Scalar z;
  std::optional<View> coefficients;
};

class Remainder : public Kernel {
 public:
  // How an input that is longer than c is brought down to its length.
  enum class Shortening { none, temporary, over_place };

  // `core`, if given, takes the products of inputs that are short already.
  Remainder(const Ring& ring, Windows windows, const Kernel* core, const View& element, Divisor divisor,
            Shortening shortening, bool holds_quotient)
      : Kernel(ring),
        windows_(std::move(windows)),
        core_(core),
        element_(element),
        divisor_(divisor),
        shortening_(shortening),
        holds_quotient_(holds_quotient) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
  // Long division over x: the remainder ends in its first coefficients, and the quotient above them.
  void divide(const View& x, Run& run) const;

 private:
  void with_short(const View& a, Run& run, Callback<const View&> use) const;
  void undo_division(const View& x, Run& run) const;
  void add_low_product(const View& x, const View& quotient, const Scalar& by, Run& run) const;
  void fold_high_part(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const;

  const Windows windows_;
  const Kernel* core_;
  const View element_;
  const Divisor divisor_;
  const Shortening shortening_;
  const bool holds_quotient_;
};

}  // namespace mulacc
