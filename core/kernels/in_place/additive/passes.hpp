// The passes of the additive FFT over whole polynomials. Each takes rows, or strips across them, through
// the workspace, on all the threads. Only multiply() gives up once the product is stopped.
#pragma once

#include <optional>

#include "in_place/additive/rows.hpp"

namespace mulacc::additive {

// The points from `first` on, as many as a polynomial has whole powers of two of rows.
struct Coset {
  const WordField* field;
  Index first;
};

class Passes {
 public:
  // Division by g is done in this many stretches of rows, for the threads to share.
  static constexpr Index stretches = 16;

  Passes(const RowShape& shape, Run& run) : shape_(shape), loops_(MULACC_CHOOSE(additive_loops)), run_(run) {}

  // The workspace that one thread needs for any pass over so many rows.
  static Index least_bytes(const RowShape& shape, Index rows);

  void pack(Way way, const Rows& rows) const;
  // Makes each plane a quotient by g. The remainders, a block for each stretch, wait in `carries`.
  void divide(Way way, const Rows& rows, const WordField& field, u64* carries) const;
  // Makes row r the coefficient of s^r, where s = s_log_blocks.
  void expand(Way way, const Rows& rows) const;
  // Then makes row r the remainder by s − point(r).
  void transform(Way way, const Rows& rows, const WordField& field) const;
  // Or makes the first rows the remainders at a coset, short of `end`. No coset means the expansion itself.
  void move_to(const Rows& rows, std::optional<Coset> from, std::optional<Coset> to, Index end) const;
  // For `count` rows of c from `first` on. a and b are at the cosets that hold those points.
  void multiply(const Rows& c, const Rows& a, const Rows& b, const WordField& field, const Coefficients& by,
                Index first, Index count) const;

 private:
  // Calls task(i, buffer, counts) for each i below `tasks`, with a buffer of so many words.
  template <class F>
  void share(Index tasks, Index words, F&& task) const;
  // Calls change(strip, words, counts) on each strip of this pitch, in a buffer of `height` lines.
  template <class F>
  void in_strips(const Rows& rows, Index pitch, Index height, F&& change) const;

  const RowShape shape_;
  const Loops& loops_;
  Run& run_;
};

}  // namespace mulacc::additive
