// Kernels that run a program on blocks, and themselves on its products, down to a leaf.
#pragma once

#include "engine/kernel.hpp"
#include "recursion/program.hpp"

namespace mulacc {

class Recursion : public Kernel {
 public:
  // `general` does the program's general products, if it has any.
  Recursion(const Kernel& leaf, const Kernel& general, Program program, Index threshold);

 protected:
  // One level: runs the steps on the blocks that `cut` gives, and descends on each product.
  template <class Cut>
  void level(const Cut& cut, const Scalar& alpha, Run& run) const;

  // A product below this kernel. It is skipped once the run is stopped, and never throws.
  void descend(const Kernel& kernel, const View& c, const View& a, const View& b, const Scalar& alpha,
               Run& run, Part part = Part::whole) const;

  const Kernel &leaf_, &general_;
  const Program program_;
  const Index products_, threshold_;
};

// For a formula of shape m×k×n. Rows and columns past a multiple of the shape are peeled off.
// A program that takes both factors from a is a square's, and b must then be a.
class MatrixRecursion : public Recursion {
 public:
  MatrixRecursion(const Kernel& leaf, const Kernel& general, Program program, std::array<Index, 3> shape,
                  Index threshold)
      : Recursion(leaf, general, std::move(program), threshold), shape_(shape) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  std::array<Index, 3> shape_;
};

// For c += a·aᵀ, with a program that updates a lower triangle from 2 rows of `across` blocks of a. Their
// width is a multiple of `grain`. b must be a transposed, and c need not be symmetric.
class SymmetricRecursion : public Recursion {
 public:
  SymmetricRecursion(const Kernel& leaf, const Kernel& general, Program program, Index across, Index grain,
                     Index threshold)
      : Recursion(leaf, general, std::move(program), threshold), across_(across), grain_(grain) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
  void accumulate_part(Part part, const View& c, const View& a, const View& b, const Scalar& alpha,
                       Run& run) const override;

 private:
  Index across_, grain_;
};

// For a double-width program on shape[0] blocks of a and shape[1] of b. If `ragged`, the program
// tolerates short last blocks, as Karatsuba's does. Otherwise the excess is peeled off.
class PolynomialRecursion : public Recursion {
 public:
  PolynomialRecursion(const Kernel& leaf, Program program, std::array<Index, 2> shape, bool ragged,
                      Index threshold)
      : Recursion(leaf, leaf, std::move(program), threshold), shape_(shape), ragged_(ragged) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  std::array<Index, 2> shape_;
  bool ragged_;
};

}  // namespace mulacc
