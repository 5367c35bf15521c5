// A schedule as the interpreter takes it: mulacc.formulas.program, with its constants in one ring.
#pragma once

#include <array>
#include <vector>

#include "engine/ring.hpp"

namespace mulacc {

struct Block {
  int operand;  // 0, 1, 2 for a, b, c
  int index;
};

struct Step {
  enum class Op { add, scale, swap, product };

  Op op;
  Block dst, src, right;  // src is a product's left factor
  Scalar by;
};

struct Program {
  std::vector<Step> steps;
  Index products() const;
};

}  // namespace mulacc
