// The block FFT: quasi-linear and in place over any ring in which 2 is a unit. It needs no roots of unity.
#pragma once
#include <vector>

#include "in_place/blocks/leaves.hpp"

namespace mulacc::transforms {

// With Y = x^r, a·b is L + Y·H, where L and H gather the low and high halves of the products of blocks of r.
// Blocks that multiply modulo x^r + 1 give L - H, and modulo x^r - 1 they give L + H. So
//
//   2·a·b = (1 - Y)(L - H) + (1 + Y)(L + H).
//
// For the second, each block is split in place by x^r - 1 = (x^(r/2) + 1)(x^(r/4) + 1)…(x^u + 1)(x^u - 1).
// Each factor x^s + 1 has roots of order 2s for a transform across the blocks. Where those are too few, a
// leaf is several blocks.
//
// a and b may be the same view. The workspace holds four ragged blocks, what pads c to a whole number of
// leaves, and one leaf for each thread.
class BlockFft : public Kernel {
 public:
  // `leaves` are for those factors in that order, after the one for x^r + 1, and r is at least 64. `width` is
  // the fewest bytes that hold an element or a limb: an operand that is wider is packed to that meanwhile.
  BlockFft(const Ring& ring, const Scalar& half, std::vector<const BlockLeaf*> leaves, int width);
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  struct Operands;
  BlockRows in_blocks(const View& x, Index blocks, Scratch& scratch) const;
  void split(const BlockRows& x, bool undo, Run& run) const;
  void split_group(const View& group, bool undo) const;
  void accumulate_factor(const BlockLeaf& leaf, const Operands& operands, const Scalar& alpha,
                         Run& run) const;

  const BlockSteps steps_;
  const std::vector<const BlockLeaf*> leaves_;
  const Index block_;
  const int width_;
};

}  // namespace mulacc::transforms
