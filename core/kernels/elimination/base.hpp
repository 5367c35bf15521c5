// The base cases of elimination. The recursion over them is in mulacc/solving/elimination.py. Over GF(2) any
// matrix may be packed.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "engine/kernel.hpp"

namespace mulacc::elimination {

// The most workspace that these take, beside what `leaf` does.
constexpr Index strip_bytes = 256 << 10;

// What a kernel throws for a singular matrix or a system with no solution, with its place in the batch.
struct Declined : std::runtime_error {
  explicit Declined(Index item) : std::runtime_error(std::to_string(item)) {}
};

// Columns move as pivots are found. The one that was numbered j is at places[j], and numbers[places[j]] = j.
struct Columns {
  Index *numbers, *places;
};

// Reduces rows [top, top + count) of `a` from column `first` on. Its pivots are the columns of the least
// numbers that will do, and are swapped to first, first + 1, … in every row.
//
// There is an entry of the answer for each pivot: the row that came to stand in its place. With those swaps,
// the pivots' columns were [A; C], for an invertible A. They are left holding [A⁻¹; C·A⁻¹], and the other
// columns are reduced to match. The one element of `det` is multiplied by det(A) and the signs of the swaps.
//
// Unless the ring `is_field`, it changes nothing and answers nothing if any row is left without a unit.
std::vector<Index> reduce_rows(const Kernel& leaf, bool is_field, const View& a, Index top, Index count,
                               Index first, Columns columns, const View& det, Run& run);

// x ← t·x, for a t of at most most_rows(). `leaf` is a matrix kernel that only reads its inputs.
void multiply_in_place(const Kernel& leaf, const View& t, const View& x, Run& run);

}  // namespace mulacc::elimination
