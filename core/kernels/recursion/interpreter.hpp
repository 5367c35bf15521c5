// The one interpreter: runs a program on blocks. Its users say how operands are cut, and how to multiply.
#pragma once

#include <algorithm>

#include "engine/kernel.hpp"
#include "engine/steps.hpp"
#include "recursion/program.hpp"

namespace mulacc {

// dst += by·src on a region of two square blocks, or on the columns that both blocks have.
void add_blocks(const Ring& ring, Region region, const View& dst, const View& src, const Scalar& by,
                Run& run);

// All of a product but that of its first (m, k, n) rows and columns, which make whole blocks.
void multiply_edges(const Kernel& leaf, const View& c, const View& a, const View& b,
                    std::array<Index, 3> whole, const Scalar& alpha, Run& run);

// `cut(block)` gives a block's View, and `multiply(step)` does a product. Every other step runs to the end
// even once the run is stopped, since that is what restores a and b.
template <class Cut, class Multiply>
void interpret(const Program& program, const Ring& ring, const Cut& cut, const Multiply& multiply, Run& run) {
  for (const Step& step : program.steps) {
    switch (step.op) {
      case Step::Op::add:
        add_blocks(ring, step.dst.region, cut(step.dst), cut(step.src), step.by, run);
        break;
      case Step::Op::scale:
        steps::scale(ring, cut(step.dst), step.by, run);
        break;
      case Step::Op::swap:
        steps::swap(cut(step.dst), cut(step.src));
        break;
      default:
        multiply(step);
    }
  }
}

}  // namespace mulacc
