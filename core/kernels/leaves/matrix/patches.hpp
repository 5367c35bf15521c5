// Products of patches: matrices that are small enough to be copied to the stack, as words in row-major order.
#pragma once

#include "arithmetic/modulus.hpp"
#include "isa/sets.hpp"

namespace mulacc {

// `count` products of rows × depth by depth × cols. The factors of each follow those before by a_step and
// b_step words, and its result follows the one before.
struct Patches {
  static constexpr Index deepest = 1024;
  // Whole tiles are computed. So up to this many rows are read past a and written past the results, and
  // this many words are read past b and written past those.
  static constexpr Index spare_rows = 1, spare_words = 8;

  Index count, rows, depth, cols;
  const u64 *a, *b;
  Index a_step, b_step;
  u64* results;
};

MULACC_FOR_EACH_ISA(void multiply_patches(const Modulus& modulus, const Patches& patches);)

}  // namespace mulacc
