// The products at the bottom of the block FFT, which are taken in the workspace.
#pragma once
#include "engine/kernel.hpp"
#include "in_place/blocks/blocks.hpp"
#include "in_place/blocks/steps.hpp"

namespace mulacc::transforms {

// A product at a node of at most `blocks` blocks, each modulo x^length + 1, or x^length - 1 if `cyclic`. A
// cyclic one has no roots to turn by, and so must be the whole product. It takes `bytes` of the workspace.
class BlockLeaf {
 public:
  // c += alpha·(1 ± Y)·a·b modulo the node.
  struct Task {
    Blocks c, a, b;
    BlockNode node;
    Scalar alpha;
    bool minus;
  };

  BlockLeaf(Index length, Index blocks, bool cyclic, Index bytes)
      : length(length), blocks(blocks), bytes(bytes), cyclic(cyclic) {}
  virtual ~BlockLeaf() = default;
  virtual void multiply(const BlockSteps& steps, const Task& task, Run& run) const = 0;

  const Index length, blocks, bytes;
  const bool cyclic;

 protected:
  // Adds to c what block i of alpha·a·b gives, for a and b as they are stored.
  void deliver(const BlockSteps& steps, const Task& task, const View& block, Index i, Run& run) const;
};

// One block, by a kernel that multiplies modulo x^length + 1 and only reads its operands. Takes `length`
// elements of `width` bytes a limb, and what that kernel takes.
class NegacyclicLeaf : public BlockLeaf {
 public:
  NegacyclicLeaf(const Kernel& inner, Index length, int width, Index bytes)
      : BlockLeaf(length, 1, false, bytes), inner_(inner), width_(width) {}
  void multiply(const BlockSteps& steps, const Task& task, Run& run) const override;

 private:
  const Kernel& inner_;
  const int width_;
};

// Several blocks, `tile` of each operand at a time, by the substitution Y = x^(2·length - 1).
// Takes 8·tile·length elements of `width` bytes a limb, and what `inner` takes. That only reads its operands.
class KroneckerLeaf : public BlockLeaf {
 public:
  KroneckerLeaf(const Kernel& inner, Index length, Index blocks, bool cyclic, Index tile, int width,
                Index bytes)
      : BlockLeaf(length, blocks, cyclic, bytes), inner_(inner), tile_(tile), width_(width) {}
  void multiply(const BlockSteps& steps, const Task& task, Run& run) const override;

 private:
  const Kernel& inner_;
  const Index tile_;
  const int width_;
};

// Rows of zeros in the workspace, with the limbs of `like`, each of `width` bytes.
View take_zeros(Scratch& scratch, View like, int width, Index rows, Index cols);

}  // namespace mulacc::transforms
