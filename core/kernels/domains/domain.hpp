// Polynomials as spectra, which can be kept, multiplied and summed before one inverse transform.
#pragma once

#include "engine/kernel.hpp"

namespace mulacc {

// Multiplies polynomials of up to `length` coefficients modulo x^length ± 1, or else whole products of up to
// that length. It only reads its inputs. c has `length` coefficients, or as many as a·b if that is fewer.
//
//   forward(x, a); forward(y, b); multiply_add(sum, x, y, false); add_inverse(c, sum, alpha)
//
// does c += alpha·a·b. So does `accumulate`, which may be faster, in at most three spectra and twice
// `scratch`. Every method tallies its operations, and may run on several threads at once.
class Domain : public Kernel {
 public:
  const Index length;
  // Of one spectrum: a multiple of the workspace's alignment, which its address must be too.
  const Index bytes;
  // How many products of any elements one spectrum can sum, and still give them back exactly.
  const Index capacity;
  // The most that `forward` and `add_inverse` take from the workspace.
  const Index scratch;

  virtual void forward(std::byte* x, const View& a, Run& run) const = 0;
  // sum = x·y, plus the products that it holds if `keep`. It may be x or y.
  virtual void multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                            Run& run) const = 0;
  // c += alpha·sum, which is spoiled.
  virtual void add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const = 0;

  // Spectra of up to so many bytes in all go on the stack, and not in the workspace.
  static constexpr Index stack_bytes = 24 << 10;

 protected:
  Domain(const Ring& ring, Index length, Index bytes, Index capacity, Index scratch = 0)
      : Kernel(ring),
        length(length),
        bytes(round_up(bytes, Workspace::alignment)),
        capacity(capacity),
        scratch(scratch) {}
};

}  // namespace mulacc
