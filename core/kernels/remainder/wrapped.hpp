// Cyclic and negacyclic products in transforms no longer than c.
#pragma once

#include "transforms/folding.hpp"
#include "transforms/in_place.hpp"

namespace mulacc {

// Modulo x^size - z(node) over a word modulus, for inputs of at most `size` coefficients. In a batch, the
// products that share a c are summed before one inverse, and an operand that comes round again keeps its
// transform.
class Wrapped : public Kernel {
 public:
  static constexpr Index stack_bytes = 24 << 10, most_kept = 16;

  // Each thread takes `spectra` of them: two for one product, and three or more to sum or reuse any.
  Wrapped(const transforms::Convolver& convolver, Index size, u64 node, Index spectra)
      : Kernel(convolver.ring), convolver_(convolver), size_(size), node_(node), spectra_(spectra) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override;

 private:
  void sum_groups(const Batch& batch, Index first, Index last, u64 alpha, std::byte* memory, Run& run) const;

  const transforms::Convolver& convolver_;
  const Index size_;
  const u64 node_;
  const Index spectra_;
};

// The same in pieces that fit the workspace. The points are the factors of the divisor, so interpolating
// at them gives the remainder.
class WrappedFolding : public transforms::InterpolatedFolding {
 public:
  WrappedFolding(const transforms::Convolver& convolver, Index size,
                 const std::vector<std::pair<u64, u64>>& points)
      : InterpolatedFolding(convolver, size, points, false) {}

 private:
  bool fits(Index, Index) const override { return true; }
};

// The same by the paper's transform over a, b and c themselves, in any field that has the roots.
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
