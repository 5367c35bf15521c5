// A schedule as the interpreter takes it: mulacc.formulas.program, with its constants in one ring.
#pragma once

#include <array>
#include <vector>

#include "engine/ring.hpp"

namespace mulacc {

// The part of a block that a step touches. `low` includes the diagonal and `up` does not.
enum class Region { whole, low, up, left, right };

struct Block {
  int operand;  // 0, 1, 2 for a, b, c
  int index;
  Region region;
  bool transposed;
};

struct Step {
  // A `multiply` is of the program's own kind, and a `general` one is not: two blocks in a square, say.
  enum class Op { add, scale, swap, multiply, general };

  Op op;
  Block dst, src, right;  // src is a product's left factor
  Scalar by;
};

struct Program {
  std::vector<Step> steps;
  Index products() const;
};

}  // namespace mulacc
