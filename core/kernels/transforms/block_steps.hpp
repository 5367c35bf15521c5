// Transforms whose elements are blocks of coefficients, and which need no roots of unity in the field.
#pragma once
#include "transforms/convolver.hpp"
#include "transforms/in_place.hpp"

namespace mulacc::transforms {

// Transform steps over D = R[x]/(x^block + 1), where x is a root of unity of order 2·block, so that a
// twiddle rotates a block and changes some signs.
class BlockSteps : public TransformSteps {
 public:
  // Blocks go through several levels at a time, as many of them as fit in this.
  static constexpr Index cached_bytes = 512 << 10;

  BlockSteps(const Convolver& convolver, Index block) : convolver_(convolver), block_(block) {}

  Index unit() const override { return block_; }
  Index scratch_bytes() const override;
  void butterflies(const View& low, const View& high, u64 node, Run& run) const override;
  void undo_butterflies(const View& low, const View& high, u64 node, Run& run) const override;
  void fold(const View& dst, const View& src, u64 node, int times, Run& run) const override;
  bool multiply(const View& c, const View& a, const View& b, u64 node, const Scalar& alpha,
                Run& run) const override;

 private:
  Index rotation(u64 node) const;
  void multiply_turned(const View& c, const View& a, const View& b, u64 node, Index turn, u64 alpha,
                       Run& run) const;
  void split(const View& x, u64 node, Index parts, bool undo, Run& run) const;
  void turn_butterfly(const View& low, const View& high, Index e, bool undo) const;
  void multiply_blocks(const View& c, const View& a, const View& b, Index turn, u64 alpha, Run& run) const;
  template <class F>
  void for_pairs(const View& low, const View& high, Run& run, F&& f) const;

  const Convolver& convolver_;
  const Index block_;
};

}  // namespace mulacc::transforms
