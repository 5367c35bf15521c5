// A product of matrices at each point of a transform. The points lie side by side in vectors, so spectra need
// no transposing, and each sum is reduced only when it could overflow.
#pragma once

#include <memory>

#include "arithmetic/modulus.hpp"
#include "domains/domain.hpp"
#include "isa/sets.hpp"

namespace mulacc::transforms {

class PointwiseMatrices {
 public:
  // What every product comes out divided by, modulo the prime.
  const u64 divisor;

  explicit PointwiseMatrices(u64 divisor) : divisor(divisor) {}
  virtual ~PointwiseMatrices() = default;

  // As `Domain::multiply_matrices`, on `bytes` of each spectrum: a power of two, and at least one vector.
  // They hold values in [0, p), in words of `word_bytes`.
  virtual void multiply(const SpectrumProduct& product, Index bytes, Run& run) const = 0;
};

// For an odd prime.
MULACC_FOR_EACH_ISA(std::unique_ptr<PointwiseMatrices> pointwise_matrices(const Modulus& prime);)

}  // namespace mulacc::transforms
