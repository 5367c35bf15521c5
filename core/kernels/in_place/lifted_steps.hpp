// The paper's transform for the upper levels only: a node that fits the workspace is multiplied there.
#pragma once

#include "in_place/tft.hpp"

namespace mulacc {

class LiftedSteps : public transforms::TransformSteps {
 public:
  // `inner` multiplies polynomials of up to `leaf` coefficients. With their product it takes `bytes`.
  LiftedSteps(const TransformSteps& passes, const Kernel& inner, Index leaf, Index bytes)
      : passes_(passes), inner_(inner), leaf_(leaf), bytes_(bytes) {}

  Index scratch_bytes() const override { return bytes_; }
  void butterflies(const View& low, const View& high, u64 node, Run& run) const override {
    passes_.butterflies(low, high, node, run);
  }
  void undo_butterflies(const View& low, const View& high, u64 node, Run& run) const override {
    passes_.undo_butterflies(low, high, node, run);
  }
  void fold(const View& dst, const View& src, u64 node, int times, Run& run) const override {
    passes_.fold(dst, src, node, times, run);
  }
  bool multiply(const View& c, const View& a, const View& b, u64 node, const Scalar& alpha,
                Run& run) const override;

 private:
  const TransformSteps& passes_;
  const Kernel& inner_;
  const Index leaf_, bytes_;
};

}  // namespace mulacc
