// Vectorised transform steps for an FFT prime of one word, on operands of any layout.
#pragma once
#include "domains/chunks.hpp"
#include "domains/convolver.hpp"
#include "in_place/tft.hpp"

namespace mulacc::transforms {

// The convolver uses the prime's own roots. With `leaf` = 0 these are the paper's steps: all three operands
// are transformed where they lie, down to single values. Otherwise nodes of up to `leaf` coefficients are
// copied out and multiplied with half as many transforms: on the stack up to `chunk`, else in the workspace.
class WordSteps : public TransformSteps {
 public:
  static constexpr Index stack_leaf = chunk;

  WordSteps(const Convolver& convolver, Index leaf) : convolver_(convolver), leaf_(leaf) {}

  Index narrowest() const override { return leaf_ ? convolver_.grain() : 1; }
  Index scratch_bytes() const override;
  void butterflies(const View& low, const View& high, u64 node, Run& run) const override;
  void undo_butterflies(const View& low, const View& high, u64 node, Run& run) const override;
  void fold(const View& dst, const View& src, u64 node, int times, Run& run) const override;
  bool multiply(const View& c, const View& a, const View& b, u64 node, const Scalar& alpha,
                Run& run) const override;

 private:
  bool multiply_in_place(const View& c, const View& a, const View& b, u64 node, u64 alpha, Run& run) const;
  void multiply_copies(const View& c, const View& a, const View& b, u64 node, u64 alpha, Run& run) const;

  const Convolver& convolver_;
  const Index leaf_;
};

}  // namespace mulacc::transforms
