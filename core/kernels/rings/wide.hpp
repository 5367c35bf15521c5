// Z/n for n past 2^64, up to 2^512: an element is two to eight limbs.
#pragma once

#include <memory>

#include "leaves/digits/digits.hpp"

namespace mulacc {

class WideRing : public DigitRing {
 public:
  // Z/(largest + 1).
  static std::unique_ptr<WideRing> make(const Scalar& largest);

  const DigitLoop& loop() const override { return MULACC_CHOOSE(carrying_loop); }

  Scalar inverse(const Scalar& x) const override;

  // Element j of the row c gains the number whose limb l is totals[l·step + j]. That has one limb more than
  // an element, and is below n·2^63.
  virtual void add_totals(const View& c, const u64* totals, Index step) const = 0;
  // On two rows, (x, y) = (x + y, y - x), or for an odd n the inverse.
  virtual void butterflies(const View& x, const View& y, bool undo) const = 0;

 protected:
  using DigitRing::DigitRing;
};

}  // namespace mulacc
