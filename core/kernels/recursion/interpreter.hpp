// The one interpreter: runs a program on blocks, and itself on the products, down to a leaf.
#pragma once

#include "engine/kernel.hpp"
#include "recursion/program.hpp"

namespace mulacc {

class Recursion : public Kernel {
 public:
  Recursion(const Kernel& leaf, Program program, Index threshold);

 protected:
  // One level: runs the steps on the blocks that `cut` gives, and recurses on each product.
  template <class Cut>
  void interpret(const Cut& cut, const Scalar& alpha, Run& run) const;

  // A product below this kernel. It is skipped once the run is stopped, and never throws.
  void descend(const Kernel& kernel, const View& c, const View& a, const View& b, const Scalar& alpha,
               Run& run) const;

  const Kernel& leaf_;
  const Program program_;
  const Index products_, threshold_;
};

// For a formula of shape m×k×n. Rows and columns past a multiple of the shape are peeled off.
class MatrixRecursion : public Recursion {
 public:
  MatrixRecursion(const Kernel& leaf, Program program, std::array<Index, 3> shape, Index threshold)
      : Recursion(leaf, std::move(program), threshold), shape_(shape) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  std::array<Index, 3> shape_;
};

// For a double-width program on shape[0] blocks of a and shape[1] of b. If `ragged`, the program
// tolerates short last blocks, as Karatsuba's does. Otherwise the excess is peeled off.
class PolynomialRecursion : public Recursion {
 public:
  PolynomialRecursion(const Kernel& leaf, Program program, std::array<Index, 2> shape, bool ragged,
                      Index threshold)
      : Recursion(leaf, std::move(program), threshold), shape_(shape), ragged_(ragged) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  std::array<Index, 2> shape_;
  bool ragged_;
};

}  // namespace mulacc
