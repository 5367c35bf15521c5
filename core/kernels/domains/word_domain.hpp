// The Domains of any word modulus: one of a Convolver's nodes, at one size.
#pragma once

#include "domains/convolver.hpp"
#include "domains/domain.hpp"
#include "domains/pointwise.hpp"
#include "domains/signs.hpp"

namespace mulacc::transforms {

// The Convolver's primes, or its doubles, must bound the sums of `capacity` products of this size.
// `accumulate` takes one spectrum, and `size` words of one prime.
class WordDomain : public Domain {
 public:
  WordDomain(const Convolver& convolver, Index size, u64 node, Index capacity, Index padding = 0)
      : Domain(convolver.ring, size, convolver.bytes(size) + padding, capacity),
        convolver_(convolver),
        node_(node) {}

  void forward(std::byte* x, const View& a, Run& run) const final;
  void forward_signed(std::byte* x, const View& a, Run& run) const final;
  void multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                    Run& run) const override;
  void add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const override;
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const final;

 protected:
  // From coefficients under each prime to a spectrum.
  virtual void transform(std::byte* x, Run& run) const;
  Index start(Index prime) const { return prime * length * convolver_.word(); }

  const Convolver& convolver_;
  const u64 node_;
  const SignedResidues residues_ = MULACC_CHOOSE(signed_residues);
};

// Its spectra go on from blocks down to single values. That makes each transform dearer and each product much
// cheaper, which pays in a long sum. It needs what `Ntt::evaluate` does, under each prime.
class ValueDomain final : public WordDomain {
 public:
  // So that one point of many spectra does not fall into a few sets of the cache.
  static constexpr Index padding = Workspace::alignment;

  ValueDomain(const Convolver& convolver, Index size, u64 node, Index capacity);
  ValueDomain(const ValueDomain&) = delete;

  bool sums_lazily() const override { return true; }
  void multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                    Run& run) const override;
  void multiply_matrices(const SpectrumProduct& product, Run& run) const override;
  void add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const override;

 private:
  void transform(std::byte* x, Run& run) const override;
  void tally_transform(Run& run) const;

  std::vector<std::unique_ptr<PointwiseMatrices>> products_;  // under each prime
};

}  // namespace mulacc::transforms
