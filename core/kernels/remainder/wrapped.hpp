// Cyclic and negacyclic products that are too long for a Domain in the workspace.
#pragma once

#include "in_place/tft.hpp"
#include "products/folding.hpp"

namespace mulacc {

// In pieces that fit the workspace. The points are the factors of the divisor, so interpolating at them gives
// the remainder.
class WrappedFolding : public transforms::InterpolatedFolding {
 public:
  using InterpolatedFolding::InterpolatedFolding;

 private:
  bool fits(Index, Index) const override { return true; }
};

// By the paper's transform over a, b and c themselves, in any field that has the roots.
class WrappedInPlace : public Kernel {
 public:
  WrappedInPlace(const Ring& ring, const transforms::TransformSteps& steps, u64 node)
      : Kernel(ring), steps_(steps), node_(node) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override {
    transforms::accumulate_in_place(steps_, {c}, {a}, {b}, alpha, run, node_);
  }

 private:
  const transforms::TransformSteps& steps_;
  const u64 node_;
};

}  // namespace mulacc
