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

  // Each element j of the row c gains the sum over i < count of weights[i]·words[i·step + j].
  // The words of one element sum to less than 2^63.
  virtual void add_weighted(const View& c, const u64* words, Index step, const Scalar* weights,
                            Index count) const = 0;

 protected:
  using DigitRing::DigitRing;
};

}  // namespace mulacc
