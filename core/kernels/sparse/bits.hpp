// A sparse matrix times many vectors over GF(2), a word of them at a time. c and b may be packed or not.
#pragma once

#include "engine/packed.hpp"
#include "engine/run.hpp"
#include "sparse/pattern.hpp"

namespace mulacc {

// The product by a strip of b: its first 64 or 256 columns, or as many as it has.
class SparseBits {
 public:
  // The least workspace for all the strips of b.
  static Index bytes(const Pattern& pattern, const View& b);

  // The pattern suits_vectors(). Unless the strip is whole words, it is packed in the workspace.
  SparseBits(const Pattern& pattern, const View& values, const View& b, Run& run);

  Index cols() const { return strip_.cols; }

  // c gains the product of these lines of the matrix. Unless they are rows, they must be all.
  void add_to(const View& c, Index first, Index count, Run& run) const;

 private:
  template <int words>
  void add(const View& c, Index first, Index count, Run& run) const;

  const Pattern& pattern_;
  const View values_;
  Scratch scratch_;
  View strip_;
};

}  // namespace mulacc
