// Products of a long operand by a shorter one. They only read a and b, unless a kernel under them writes.
#pragma once
#include "domains/convolver.hpp"
#include "engine/kernel.hpp"

namespace mulacc::transforms {

// For a kernel that cannot take operands this long: runs it on each half of the longer. A strip, such as a
// recursion peels off, is done classically.
void accumulate_halves(const Kernel& kernel, const WordRing& ring, const View& c, const View& a,
                       const View& b, const Scalar& alpha, Run& run);

// Overlap-save: the short operand is transformed once, and each window of `size` coefficients of the long
// one gives a run of c that no other touches. Takes one spectrum, and one more for each thread.
// The short operand should fill at most half a window.
class Sliding : public Kernel {
 public:
  Sliding(const Convolver& convolver, Index size)
      : Kernel(convolver.ring), convolver_(convolver), size_(size) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  const Convolver& convolver_;
  const Index size_;
};

// Cuts the longer operand into slices of `length` for `whole`, and gives what is left over after them to
// `rest`.
class Sliced : public Kernel {
 public:
  Sliced(const Kernel& whole, const Kernel& rest, Index length)
      : Kernel(whole.ring), whole_(whole), rest_(rest), length_(length) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  const Kernel &whole_, &rest_;
  const Index length_;
};

}  // namespace mulacc::transforms
