// Parts of polynomial products, and triangular operations over their own operand, for any ring.
#pragma once

#include <vector>

#include "engine/kernel.hpp"

namespace mulacc {

// A kernel for factors of up to `length` coefficients.
struct Rung {
  Index length;
  const Kernel* kernel;
};

// A polynomial of zeros, with elements like `element`'s: on the stack if it is small, else in the workspace.
class Temporary {
 public:
  static constexpr Index stack_bytes = 4 << 10;

  Temporary(const View& element, Index length, Run& run);
  View view;

 private:
  Scratch scratch_;
  alignas(64) std::byte stack_[stack_bytes];
};

class Windows {
 public:
  // `ladder` ascends. A piece of a product that straddles an edge goes through a Temporary once it has at
  // most `piece` coefficients.
  Windows(std::vector<Rung> ladder, const View& element, Index piece)
      : ring_(ladder.at(0).kernel->ring), ladder_(std::move(ladder)), element_(element), piece_(piece) {}

  // c += alpha·x^shift·a·b, where x^(c.cols) = z and negative powers of x are dropped.
  void accumulate(const View& c, View a, View b, Index shift, const Scalar& z, const Scalar& alpha,
                  Run& run) const;

  // x ← x·t and x ← x/t, as power series. t's constant term is taken as 1, and t is as long as x or longer.
  void multiply(const View& x, const View& t, Run& run) const;
  void divide(const View& x, const View& t, Run& run) const;

 private:
  void straddle(const View& c, const View& a, const View& b, Index shift, const Scalar& z, Scalar alpha,
                Run& run) const;
  void spread(const View& x, const View& t, Index i, const Scalar& sign, Run& run) const;
  const Kernel& kernel_for(const View& a, const View& b) const;

  const Ring& ring_;
  const std::vector<Rung> ladder_;
  const View element_;
  const Index piece_;
};

}  // namespace mulacc
