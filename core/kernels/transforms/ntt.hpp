// The number-theoretic transform on contiguous words, at any node of the tree in roots.hpp.
#pragma once
#include "transforms/roots.hpp"

namespace mulacc::transforms {

// A product modulo x^size - z(node) is `forward` on both factors, `pointwise`, and `inverse` with
// `product_scale`. The transform stops at blocks of `grain` coefficients, one vector register,
// which `pointwise` multiplies directly. That is faster than going on, and needs `grain` times
// fewer roots: ML-KEM's prime has enough for x^256 + 1.
//
// Sizes are powers of two from `grain` up, for which `reaches` holds. Arrays are words of
// `bytes`. Coefficients are in [0, p), or for the primes of `reduce` below 4p; transformed values are in a
// wider range of the kernel's own. Nothing allocates, and every method may be called from several threads.
class Ntt {
 public:
  const Roots roots;
  const Index bytes, grain;

  Ntt(u64 prime, Index bytes, Index grain) : roots(prime), bytes(bytes), grain(grain) {}
  virtual ~Ntt() = default;

  bool reaches(Index size, u64 node) const {
    return u128(node + 1) * (size / grain) <= u128(1) << roots.two_adicity();
  }

  virtual void forward(void* x, Index size, u64 node) const = 0;
  // product = a * b, or product += a * b, where `product` holds an earlier such result. It may
  // be a or b.
  virtual void pointwise(void* product, const void* a, const void* b, Index size, u64 node,
                         bool accumulate) const = 0;
  // Takes a result of `pointwise` back to coefficients, and multiplies them by `scale`.
  virtual void inverse(void* x, Index size, u64 node, u64 scale) const = 0;
  // The scale with which `inverse` gives the product itself.
  virtual u64 product_scale(Index size) const = 0;

  // The same in parts, for threads to share and for the cache. `forward_columns` is columns [begin, end) of
  // the first two levels, whose quarters then go on as nodes 4 * node + i. `inverse_columns` is those of the
  // last two. There, and in `inverse`, a scale of 0 marks a part that is not the last: it is left
  // transformed. If x is `half_empty`, its second half is taken as zeros, and is not read.
  virtual void forward_columns(void* x, Index size, u64 node, Index begin, Index end,
                               bool half_empty) const = 0;
  virtual void inverse_columns(void* x, Index size, u64 node, Index begin, Index end, u64 scale) const = 0;

  // The transform down to single values in [0, p), in an order of the kernel's own, and its exact
  // inverse. They need size >= 2 * grain, and (node + 1) * size roots of unity.
  virtual void evaluate(void* x, Index size, u64 node) const = 0;
  virtual void interpolate(void* x, Index size, u64 node) const = 0;
  // c[i] += by * a[i] * b[i], on such values.
  virtual void add_products(void* c, const void* a, const void* b, u64 by, Index size) const = 0;

  // Makes input for `forward` out of integers of so many bits, in words of 4 bytes or else of 8, divided by
  // `reduction_divisor`. Only for a prime between 2^29 and 2^30 or, with 52-bit products, between 2^49 and
  // 2^50.
  virtual void reduce(void* dst, const void* src, int src_bits, Index count) const = 0;
  virtual u64 reduction_divisor(int src_bits) const = 0;
};

}  // namespace mulacc::transforms
