// Products of any length through a Lift. They only read a and b: the kernels under them borrow copies.
#pragma once

#include "domains/lift.hpp"

namespace mulacc {

// Cuts the operands into the pieces that the parts' kernels were planned for.
class Lifted : public Kernel {
 public:
  struct Pieces {
    Index longer, shorter;
    // A piece with fewer coefficients than `least` goes to `fallback`, and any other is padded. Without
    // a fallback the parts' kernels are classical, and take any lengths.
    const Kernel* fallback;
    Index least;
  };

  Lifted(const Lift& lift, std::vector<const Kernel*> kernels, Index group, const Pieces& pieces)
      : Kernel(lift.ring), lift_(lift), kernels_(std::move(kernels)), group_(group), pieces_(pieces) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  const Lift& lift_;
  const std::vector<const Kernel*> kernels_;
  const Index group_;
  const Pieces pieces_;
};

}  // namespace mulacc
