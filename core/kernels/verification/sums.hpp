// Sums of products of elements in C arrays: the inner loops of the checks. No product runs through them.
#pragma once

#include <memory>

#include "engine/ring.hpp"
#include "isa/sets.hpp"

namespace mulacc::verification {

class Sums {
 public:
  virtual ~Sums() = default;

  // z[j] += Σ x[k]·y[j·step + k], over k < depth, for each j < count.
  virtual void dots(void* z, Index count, const void* x, const void* y, Index step, Index depth) const = 0;
  // z[j] += Σ x[k]·y[k·step + j]. It reads and writes up to the next multiple of `lanes` past `count`.
  virtual void rows(void* z, Index count, const void* x, const void* y, Index step, Index depth) const = 0;
  // z[j] += x[j]·y[j].
  virtual void each(void* z, Index count, const void* x, const void* y) const = 0;

  View element;  // the width and the limbs of the arrays' elements
  Index most_depth = 1 << 20, lanes = 1;
  bool prefers_dots = false;
};

// For elements of 64-bit limbs, which gain nothing from vectors.
class StridedSums : public Sums {
 public:
  void dots(void* z, Index count, const void* x, const void* y, Index step, Index depth) const final;
  void rows(void* z, Index count, const void* x, const void* y, Index step, Index depth) const final;
  void each(void* z, Index count, const void* x, const void* y) const final;

 private:
  // z += Σ x[k]·y[k·step].
  virtual void add_dot(u64* z, const u64* x, const u64* y, Index step, Index depth) const = 0;
};

// In Z/(largest + 1).
std::unique_ptr<Sums> limb_sums(const Scalar& largest);

}  // namespace mulacc::verification

namespace mulacc {
MULACC_FOR_EACH_ISA(
    // In Z/(largest + 1), if one word holds a sum.
    std::unique_ptr<verification::Sums> word_sums(u64 largest);
    // In `ring`, which is GF(2^degree) with x^degree = tail.
    std::unique_ptr<verification::Sums> binary_sums(const Ring& ring, int degree, const Scalar& tail);)
}
