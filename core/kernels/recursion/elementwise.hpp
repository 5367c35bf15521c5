// A bilinear formula on vectors: each row of an operand is a variable, and each column a separate case.
#pragma once

#include "engine/kernel.hpp"
#include "recursion/program.hpp"

namespace mulacc {

// The program runs on a few columns at a time, with those of a and b copied to the stack. They are then in
// cache for all its steps, and the inputs are only read.
class Elementwise : public Kernel {
 public:
  static constexpr Index stack_bytes = 24 << 10;

  Elementwise(const Ring& ring, Program program) : Kernel(ring), program_(std::move(program)) {}

  // One column of a and one of b, as wide as c's elements, must fit in stack_bytes.
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  void run_columns(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const;

  const Program program_;
};

}  // namespace mulacc
