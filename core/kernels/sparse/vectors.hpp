// A sparse matrix times a vector modulo a word, with one reduction for each entry of the result.
#pragma once

#include "engine/run.hpp"
#include "rings/word.hpp"
#include "sparse/pattern.hpp"

namespace mulacc {

// The bytes of the least unsigned type that holds every residue.
inline int narrowest_width(const WordRing& ring) {
  return int(std::bit_ceil(u64(ceil_div(ring.modulus.bits(), 8))));
}

// Whether add_sparse_by_vector takes this pattern.
bool suits_vectors(const Pattern& pattern);

// The workspace that it needs, for a copy of x.
Index vector_copy_bytes(const WordRing& ring, const View& x);

// The row c gains alpha times the product of these lines of the matrix and the row x.
void add_sparse_by_vector(const WordRing& ring, const View& c, const Pattern& pattern, const View& values,
                          const View& x, u64 alpha, Index first, Index count, Run& run);

}  // namespace mulacc
