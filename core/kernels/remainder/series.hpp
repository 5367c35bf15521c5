// The base cases of division, in the shape of kernels, so that they take batches. They ignore b.
#pragma once

#include "engine/kernel.hpp"

namespace mulacc {

// c ← c/a as power series, a coefficient at a time, or with `undo` c ← c·a. a's first coefficient is a unit.
class ShortSeries final : public Kernel {
 public:
  ShortSeries(const Ring& ring, bool undo) : Kernel(ring), undo_(undo) {}
  void accumulate(const View& c, const View& a, const View&, const Scalar&, Run& run) const override;

 private:
  const bool undo_;
};

// c += alpha·a.
class Addition final : public Kernel {
 public:
  using Kernel::Kernel;
  void accumulate(const View& c, const View& a, const View&, const Scalar& alpha, Run& run) const override;
};

}  // namespace mulacc
