// Cyclic and negacyclic products in transforms no longer than c.
#pragma once

#include "transforms/folding.hpp"
#include "transforms/in_place.hpp"
#include "transforms/short_ntt.hpp"

namespace mulacc {

// Modulo x^size - z(node) over a word modulus, for inputs of at most `size` coefficients. In a batch, the
// products that share a c are summed before one inverse, and an operand that comes round again keeps its
// transform.
class SummedSpectra : public Kernel {
 public:
  static constexpr Index stack_bytes = 24 << 10, most_kept = 16;

  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const final;

 protected:
  // Each thread takes `spectra` of `bytes` each: two for one product, and three or more to sum or reuse any.
  SummedSpectra(const Ring& ring, Index size, Index bytes, Index spectra)
      : Kernel(ring), size_(size), bytes_(bytes), spectra_(spectra) {}

  virtual void transform(std::byte* x, const View& operand, Run& run) const = 0;
  virtual void multiply(std::byte* sum, std::byte* x, std::byte* y, bool accumulate, Run& run) const = 0;
  virtual void add_inverse(const View& c, std::byte* sum, u64 alpha, Run& run) const = 0;

  virtual void sum_groups(const Batch& batch, Index first, Index last, u64 alpha, std::byte* memory,
                          Run& run) const;

  const Index size_, bytes_, spectra_;
};

class Wrapped : public SummedSpectra {
 public:
  Wrapped(const transforms::Convolver& convolver, Index size, u64 node, Index spectra)
      : SummedSpectra(convolver.ring, size, convolver.bytes(size), spectra),
        convolver_(convolver),
        node_(node) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  void transform(std::byte* x, const View& operand, Run& run) const override;
  void multiply(std::byte* sum, std::byte* x, std::byte* y, bool accumulate, Run& run) const override;
  void add_inverse(const View& c, std::byte* sum, u64 alpha, Run& run) const override;

  const transforms::Convolver& convolver_;
  const u64 node_;
};

// The same by a ShortNtt, on the stack.
class WrappedShort : public SummedSpectra {
 public:
  WrappedShort(const WordRing& ring, Index size, u64 node);

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  void sum_groups(const Batch& batch, Index first, Index last, u64 alpha, std::byte* memory,
                  Run& run) const override;
  void tally(Index transforms, Index products, Index inverses, Run& run) const;
  void transform(std::byte* x, const View& operand, Run& run) const override;
  void multiply(std::byte* sum, std::byte* x, std::byte* y, bool accumulate, Run& run) const override;
  void add_inverse(const View& c, std::byte* sum, u64 alpha, Run& run) const override;

  const std::unique_ptr<transforms::ShortNtt> ntt_;
  const Index butterflies_;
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
