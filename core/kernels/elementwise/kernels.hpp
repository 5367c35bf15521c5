// The elementwise kernels. Each takes its whole batch at once, in the order that suits the memory.
#pragma once

#include <stdexcept>

#include "elementwise/strips.hpp"
#include "engine/kernel.hpp"

namespace mulacc::elementwise {

class StripKernel : public Kernel {
 public:
  explicit StripKernel(const Strips& strips) : Kernel(strips.ring), strips_(strips) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const final {
    Operand z, x, y;
    z.first = c, x.first = a, y.first = b;
    accumulate_batch(Batch(z, x, y), alpha, run);
  }
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override = 0;

 protected:
  const Strips& strips_;
};

// c += alpha·a·b, where an item is one element. Unless it `adds`, it sets c instead. No axis is then summed,
// and c may be a.
class Products final : public StripKernel {
 public:
  Products(const Strips& strips, bool adds) : StripKernel(strips), adds_(adds) {}
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override;

 private:
  const bool adds_;
};

// c += alpha·a(b), where a is a polynomial, and c and b are rows of one element. No axis is summed.
class Horner final : public StripKernel {
 public:
  using StripKernel::StripKernel;
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override;
};

// The row c becomes the powers of the one element of a.
class Powers final : public StripKernel {
 public:
  using StripKernel::StripKernel;
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override;
};

struct NoUnit : std::domain_error {
  NoUnit() : std::domain_error("an element is no unit") {}
};

// c = 1 / a, where an item is one element and c may be a. Montgomery's trick takes one inverse for each block
// of up to `block_bytes`. It throws NoUnit at a block that has such an element, and leaves that one as
// it was. Unless it `writes`, that is all it does, and c may be anything.
class Reciprocals final : public StripKernel {
 public:
  Reciprocals(const Strips& strips, Index block_bytes, bool writes)
      : StripKernel(strips), block_bytes_(block_bytes), writes_(writes) {}
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override;

 private:
  const Index block_bytes_;
  const bool writes_;
};

}  // namespace mulacc::elementwise
