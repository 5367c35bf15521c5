// The base cases of elimination. The recursion over them is in mulacc/solving/elimination.py.
#pragma once

#include <span>

#include "engine/kernel.hpp"

namespace mulacc::elimination {

// The most rows of a base case, for elements of so many bytes.
Index most_rows(Index element_bytes);

// The most workspace that these take, beside what `leaf` does.
constexpr Index strip_bytes = 256 << 10;

// Columns move as pivots are found. The one that was numbered j is at places[j], and numbers[places[j]] = j.
struct Columns {
  Index *numbers, *places;
};

// Reduces rows [top, top + count) of `a`, from column `first` on, by a square matrix T, and gives their rank
// r. The pivots are the columns of the least numbers that will do, and are swapped to first, first + 1, … in
// every row. The other columns, and `right`, which has `count` rows, are multiplied by T. At full rank T is
// stored in the pivots' place, and the one element of `det` is multiplied by det(T)^-1 and the sign of the
// swaps.
Index reduce_rows(const Kernel& leaf, const View& a, Index top, Index count, Index first, Columns columns,
                  const View& right, const View& det, Run& run);

// x ← t·x, for a t of at most most_rows(). `leaf` is a matrix kernel that only reads its inputs.
void multiply_in_place(const Kernel& leaf, const View& t, const View& x, Run& run);

// What a kernel throws for inputs that it does not take. The call then goes the long way.
struct Declined {};

// The whole of an elimination of one square matrix of at most most_rows(), as a kernel, so that a shortcut
// can run it. c, which is zero, gains a⁻¹, a⁻¹·b or det(a). It declines a singular a, unless for that last.
class SmallElimination : public Kernel {
 public:
  enum class Gives { inverse, solution, determinant };
  SmallElimination(const Kernel& leaf, Gives gives) : Kernel(leaf.ring), leaf_(leaf), gives_(gives) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  const Kernel& leaf_;
  const Gives gives_;
};

// Swaps columns pairs[0] and pairs[1], then pairs[2] and pairs[3], and so on.
void swap_columns(const View& x, std::span<const Index> pairs);

}  // namespace mulacc::elimination
