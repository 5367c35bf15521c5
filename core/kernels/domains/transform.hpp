// What a product takes from a transform: contiguous words, at a node of the tree in roots.hpp.
#pragma once
#include "engine/run.hpp"

namespace mulacc::transforms {

// A product modulo x^size - z(node) is `forward` on both factors, `pointwise`, and `inverse` with
// `product_scale`. The transform stops at blocks of `grain` coefficients, which `pointwise` multiplies
// directly. That is faster than going on, and needs `grain` times fewer roots: ML-KEM's prime has enough for
// x^256 + 1.
//
// Sizes are powers of two from `grain` up, for which `reaches` holds. Arrays are words of `bytes`.
// Coefficients are residues, and transformed values are in a form of the kernel's own. Nothing allocates, and
// every method may be called from several threads.
class Transform {
 public:
  // What a transform starts from: a part of one that has begun, or coefficients. If those are `half_empty`,
  // which only `forward_columns` takes, their second half counts as zeros and is not read.
  enum class Input { part, coefficients, half_empty };

  const Index bytes, grain, rows;

  // A node of up to `block` coefficients fits the first-level cache, and goes level by level.
  Transform(Index bytes, Index grain, Index rows, Index block)
      : bytes(bytes), grain(grain), rows(rows), block_(block) {}
  virtual ~Transform() = default;

  virtual bool reaches(Index size, u64 node) const = 0;
  // The operations of so many transforms and pointwise products.
  virtual Counts counts(Index size, u64 node, int transforms, int products) const = 0;

  void forward(void* x, Index size, u64 node, Input input) const {
    if (size <= block_) return forward_block(x, size, node, input);
    forward_columns(x, size, node, 0, size / rows, input);
    for (Index i = 0; i < 4; ++i) forward(quarter(x, size, i), size / 4, 4 * node + i, Input::part);
  }
  // product = a * b, or product += a * b, where `product` holds an earlier such result. It may
  // be a or b.
  virtual void pointwise(void* product, const void* a, const void* b, Index size, u64 node,
                         bool accumulate) const = 0;
  // Takes a result of `pointwise` back to coefficients, and multiplies them by `scale`.
  void inverse(void* x, Index size, u64 node, u64 scale) const {
    if (size <= block_) return inverse_block(x, size, node, scale);
    for (Index i = 0; i < 4; ++i) inverse(quarter(x, size, i), size / 4, 4 * node + i, 0);
    inverse_columns(x, size, node, 0, size / rows, scale);
  }
  // The scale with which `inverse` gives the product itself.
  virtual u64 product_scale(Index size) const = 0;

  // The same in parts, for threads to share and for the cache. With x as so many `rows`, `forward_columns` is
  // columns [begin, end) of the first two levels, whose quarters then go on as nodes 4 * node + i.
  // `inverse_columns` is those of the last two. There, and in `inverse`, a scale of 0 marks a part that is
  // not the last: it is left transformed.
  virtual void forward_columns(void* x, Index size, u64 node, Index begin, Index end, Input input) const = 0;
  virtual void inverse_columns(void* x, Index size, u64 node, Index begin, Index end, u64 scale) const = 0;

 private:
  virtual void forward_block(void* x, Index size, u64 node, Input input) const = 0;
  virtual void inverse_block(void* x, Index size, u64 node, u64 scale) const = 0;
  void* quarter(void* x, Index size, Index i) const {
    return static_cast<std::byte*>(x) + i * size / 4 * bytes;
  }

  const Index block_;
};

}  // namespace mulacc::transforms
