// The block FFT: quasi-linear and in place, for an odd modulus that has no roots of unity.
#pragma once
#include "transforms/block_steps.hpp"

namespace mulacc::transforms {

// With Y = x^block, a·b is L + Y·H, where L and H gather the low and high halves of the blocks' products.
// The paper's accumulation over D adds L - H. Between a twist x → λx of every block and its inverse, it
// adds L - s·H, where s = λ^block. And (s - 1)·a·b = (s + Y)(L - H) - (1 + Y)(L - s·H).
//
// λ and s - 1 must be units, and the product may have at most 2·block blocks. The workspace holds up to
// four ragged blocks, and BlockSteps' scratch for each thread.
class BlockFft : public Kernel {
 public:
  BlockFft(const Convolver& convolver, Index block, u64 lambda);
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  Sequence in_blocks(const View& x, Index blocks, Scratch& scratch) const;
  View block(const Sequence& x, Index i) const { return x.from(i * block_).body.slice(0, block_); }
  void accumulate_times(u64 root, const Sequence& c, const Sequence& a, const Sequence& b, u64 alpha,
                        Run& run) const;
  void twist(std::initializer_list<Sequence> operands, u64 by, Run& run) const;

  const Arrays& arrays_;
  const BlockSteps steps_;
  const Index block_;
  const u64 lambda_, inverse_lambda_, s_, inverse_gap_;
};

}  // namespace mulacc::transforms
