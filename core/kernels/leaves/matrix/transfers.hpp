// Moves small matrices of residues between any layout and plain words, with little cost for each row.
#pragma once

#include "arithmetic/modulus.hpp"
#include "engine/ring.hpp"
#include "isa/sets.hpp"

namespace mulacc {

// `count` views like `first`, each `step` bytes after the one before. With no step they are one matrix.
struct Series {
  View first;
  Index count = 1, step = 0;

  Series transposed() const { return {first.transposed(), count, step}; }
};

struct Transfers {
  // The matrices one after another, each in row-major order.
  void (*gather)(const Series& from, u64* words);
  // Each matrix of c gains, or loses, the next rows of `terms`: a C array of u32 or u64 residues.
  void (*add)(const Modulus&, const Series& c, const View& terms, bool subtract);
};

MULACC_FOR_EACH_ISA(extern const Transfers transfers;)

// c += alpha·terms, which are spoiled. `ring` is Z/modulus.
inline void add_terms(const Ring& ring, const Modulus& modulus, const Series& c, const View& terms,
                      u64 alpha) {
  const bool subtract = alpha == modulus.largest();
  if (alpha != 1 && !subtract) ring.scale(terms, alpha);
  MULACC_CHOOSE(transfers).add(modulus, c, terms, subtract);
}

}  // namespace mulacc
