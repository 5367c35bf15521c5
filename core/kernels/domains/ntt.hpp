// The number-theoretic transform, at any node that its prime has roots for.
#pragma once
#include "domains/roots.hpp"
#include "domains/transform.hpp"

namespace mulacc::transforms {

// Its grain is one vector register. For the primes of `reduce`, coefficients need only be below 4p.
class Ntt : public Transform {
 public:
  const Roots roots;

  Ntt(u64 prime, Index bytes, Index grain, Index block) : Transform(bytes, grain, 4, block), roots(prime) {}

  bool reaches(Index size, u64 node) const final {
    return u128(node + 1) * (size / grain) <= u128(1) << roots.two_adicity();
  }
  // A pointwise product is a classical one for each block, with the wrapped half scaled by z.
  Counts counts(Index size, u64, int transforms, int products) const final {
    const u64 butterflies = transforms * size / 2 * std::countr_zero(u64(size / grain));
    const u64 elements = products * size;
    return {elements * grain, 2 * butterflies + elements * grain, butterflies + elements};
  }

  // The transform down to single values in [0, p), in an order of the kernel's own, and its exact
  // inverse times `scale`. They need size >= 2 * grain, and (node + 1) * size roots of unity.
  virtual void evaluate(void* x, Index size, u64 node) const = 0;
  virtual void interpolate(void* x, Index size, u64 node, u64 scale = 1) const = 0;
  // c[i] += by * a[i] * b[i], on such values.
  virtual void add_products(void* c, const void* a, const void* b, u64 by, Index size) const = 0;
  // c[i] = a[i] * b[i] / values_divisor(), plus c[i] if `keep`, in half the work.
  virtual void multiply_values(void* c, const void* a, const void* b, Index size, bool keep) const = 0;
  virtual u64 values_divisor() const = 0;

  // Makes input for `forward` out of integers of so many bits, in words of 4 bytes or else of 8, divided by
  // `reduction_divisor`. Only for a prime between 2^29 and 2^30 or, with an arithmetic for those, between
  // 2^49 and 2^50.
  virtual void reduce(void* dst, const void* src, int src_bits, Index count) const = 0;
  virtual u64 reduction_divisor(int src_bits) const = 0;
};

}  // namespace mulacc::transforms
