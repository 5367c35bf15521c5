// A way to accumulate a product. The planner composes kernels into a tree, and execute() runs its root.
#pragma once

#include "engine/batch.hpp"
#include "engine/ring.hpp"
#include "engine/run.hpp"

namespace mulacc {

// Kernels are immutable: one serves many products at once.
class Kernel {
 public:
  explicit Kernel(const Ring& ring) : ring(ring) {}
  virtual ~Kernel() = default;

  // c += alpha·a·b, tallied in run.counts, with a and b as they were on return. No operand is empty, and
  // c overlaps neither input. A polynomial c has exactly a.cols + b.cols - 1 coefficients.
  virtual void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                          Run& run) const = 0;

  // The same for one part of a square matrix c. The default halves the triangle until rows are left.
  virtual void accumulate_part(Part part, const View& c, const View& a, const View& b, const Scalar& alpha,
                               Run& run) const;

  // The same for each product of a batch. The default takes them in turn.
  virtual void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const;

  const Ring& ring;
};

}  // namespace mulacc
