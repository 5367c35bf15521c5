// The whole of a call on small matrices as one kernel, so that a batch or a shortcut can run it.
#pragma once

#include <string>

#include "engine/kernel.hpp"
#include "rings/word.hpp"

namespace mulacc::elimination {

// a has at most 2·square_bytes. For an inverse, a power or a solution it has at most most_rows()² entries and
// most_rows() rows. The ring is a field, or for a determinant, an inverse or a power it is modulo a word. It
// throws Declined where there is no result.
class SmallElimination : public Kernel {
 public:
  // c is set to it. A null space has a last row more, which starts with its dimension. Where c has the shape
  // of a, it may be a. For a null space it must be zero, and for a solution zero or the first rows of b.
  enum class Gives { rank, determinant, echelon_form, inverse, solution, null_space, power };

  // Elements are `limbs` integers of `width` bytes. An exponent is binary digits, perhaps after a minus sign.
  SmallElimination(const Kernel& leaf, Gives gives, bool is_field, int width, int limbs,
                   std::string exponent);

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override;

 private:
  class Reduced;

  const Kernel& leaf_;
  const WordRing* const words_;
  const Gives gives_;
  const bool is_field_;
  const int width_, limbs_;
  const std::string exponent_;
};

}  // namespace mulacc::elimination
