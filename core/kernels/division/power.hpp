// Powers modulo a monic polynomial, by squaring and multiplying.
#pragma once

#include <span>

#include "division/kernels.hpp"

namespace mulacc::division {

// c, which is zero, becomes a^exponent mod b, for an a no longer than c. The exponent is positive, and its
// bytes ascend. `product` takes the longer factors, and reduces them too if it `wraps`. One product is held.
class Power final : public Dividing {
 public:
  Power(const Means& means, const Kernel& product, bool wraps, std::span<const u8> exponent)
      : Dividing(means), product_(product), wraps_(wraps), exponent_(exponent) {}

 private:
  Need need(const Batch::Item& item) const override;
  void apply(const Divider& divider, const Batch::Item& item, const Scalar& alpha, Run& run) const override;

  Index squarings() const;
  bool is_for_words(Index degree) const;
  // Calls `multiply(false)` for each square, and `multiply(true)` for each product by a.
  template <class F>
  void each_product(Run& run, F multiply) const;
  void in_words(const View& c, const View& a, const View& divisor, Run& run) const;

  const Kernel& product_;
  const bool wraps_;
  const std::span<const u8> exponent_;
};

}  // namespace mulacc::division
