// Triangles for a classical leaf that only has whole products.
#pragma once

#include "engine/kernel.hpp"

namespace mulacc {

// Halves a triangle until the squares on its diagonal have at most `side` rows. Those are computed whole, in
// the workspace or else smaller on the stack, since thin products would spend their time on packing.
class Triangles : public Kernel {
 public:
  Triangles(const Kernel& leaf, Index side) : Kernel(leaf.ring), leaf_(leaf), side_(side) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override {
    leaf_.accumulate(c, a, b, alpha, run);
  }
  void accumulate_part(Part part, const View& c, const View& a, const View& b, const Scalar& alpha,
                       Run& run) const override;

 private:
  void diagonal(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const;

  const Kernel& leaf_;
  const Index side_;
};

}  // namespace mulacc
