// Gauss-Jordan elimination of a few rows on the stack, a column at a time. Every base case is made of it.
#pragma once

#include "engine/run.hpp"
#include "rings/word.hpp"

namespace mulacc::elimination {

// The largest rank of a base case, and the bytes of its largest square.
constexpr Index most_count = 64, square_bytes = 16 << 10;

// The largest rank of a small matrix that needs no transform, and so has the room of two squares.
constexpr Index most_small_rank = 181;

// The most rows of a base case, for elements of so many bytes.
Index most_rows(Index element_bytes);

class Pivoting {
 public:
  // Only a unit can be a pivot. With `by_euclid`, modulo a word, a column without one is reduced to its
  // greatest common divisor, which takes a row and counts as a pivot even if it is no unit.
  struct Way {
    bool in_field, by_euclid = false, upwards = true;  // whether the rows above a pivot are cleared
  };

  Pivoting(const Ring& ring, const WordRing* words, Way way, Run& run)
      : ring_(ring), words_(words), way_(way), run_(run) {}

  // Looks for a pivot in the first column of x, from row `rank` on. All of x takes part in the row
  // operations.
  bool take(const View& x);

  Index rank = 0;
  Scalar pivots = 1;  // their product, with the sign of the swaps of rows
  bool all_units = true;
  Index untouched = 0;  // x may end in a transform. So many of its last columns are still the identity's
  Index swapped[most_small_rank];  // the row that each pivot came from

 private:
  template <class Rows>
  bool take(Rows rows, const View& x);
  template <class Rows>
  void gather_divisor(const Rows& rows, const View& x);

  const Ring& ring_;
  const WordRing* const words_;
  const Way way_;
  Run& run_;
};

}  // namespace mulacc::elimination
