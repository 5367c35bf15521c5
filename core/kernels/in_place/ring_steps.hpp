// Transform steps for any ring with roots of unity, out of its additions and scalings.
#pragma once
#include <vector>

#include "in_place/tft.hpp"

namespace mulacc::transforms {

class RingSteps : public TransformSteps {
 public:
  // roots[j] has order 2^(j+2) and is the square of roots[j+1]. `inverses` are theirs, and `half` is 1/2.
  RingSteps(const Ring& ring, std::vector<Scalar> roots, std::vector<Scalar> inverses, const Scalar& half)
      : ring_(ring), roots_(std::move(roots)), inverses_(std::move(inverses)), half_(half) {}

  void butterflies(const View& low, const View& high, u64 node, Run& run) const override;
  void undo_butterflies(const View& low, const View& high, u64 node, Run& run) const override;
  void fold(const View& dst, const View& src, u64 node, int times, Run& run) const override;
  bool multiply(const View& c, const View& a, const View& b, u64 node, const Scalar& alpha,
                Run& run) const override;

 private:
  Scalar twiddle(const std::vector<Scalar>& roots, u64 node) const;
  Scalar multiple(const Scalar& x, int times) const;

  const Ring& ring_;
  const std::vector<Scalar> roots_, inverses_;
  const Scalar half_;
};

}  // namespace mulacc::transforms
