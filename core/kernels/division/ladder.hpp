// Products of any lengths, for algorithms that learn theirs as they go. They only read their factors.
#pragma once

#include <vector>

#include "domains/domain.hpp"

namespace mulacc::division {

// dst = src, whatever their layouts.
void copy(const View& dst, const View& src);

// The polynomial without its high zeros.
View trimmed(View x);

class Ladder final : public Kernel {
 public:
  // For products of up to `length` coefficients, which is a power of two. The kernel is a Domain modulo
  // x^length - 1 if it is `cyclic`. Otherwise neither factor may have more than half of that length.
  struct Rung {
    Index length;
    const Kernel* kernel;
    bool cyclic;
  };

  // `leaf` takes any product with a factor of at most `classical` coefficients. The rungs ascend.
  Ladder(const Kernel& leaf, Index classical, std::vector<Rung> rungs, const View& element)
      : Kernel(leaf.ring), element(element), leaf_(leaf), classical_(classical), rungs_(std::move(rungs)) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

  // The shortest Domain of at least that length, if it suits a factor of `shorter` coefficients.
  const Domain* cyclic(Index length, Index shorter) const;

  View zeros(Scratch& scratch, Index length) const;

  // So many coefficients of a·b from x^first on. They lie in a temporary no longer than a·b.
  View window(Scratch& scratch, const View& a, const View& b, Index first, Index count, Run& run) const;

  const View element;

 private:
  const Rung& rung_for(Index length) const;

  const Kernel& leaf_;
  const Index classical_;
  const std::vector<Rung> rungs_;
};

}  // namespace mulacc::division
