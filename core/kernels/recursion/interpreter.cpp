#include "recursion/interpreter.hpp"

namespace mulacc {
namespace {

// Halves the triangle, so that most of it is added as rectangles, which are vectorised and threaded.
void add_lower(const Ring& ring, const View& dst, const View& src, const Scalar& by, Run& run) {
  const Index n = dst.rows, top = n / 2, bottom = n - top;
  if (n <= 16) {
    for (Index i = 0; i < n; ++i)
      steps::add(ring, dst.block(i, 0, 1, i + 1), src.block(i, 0, 1, i + 1), by, run);
    return;
  }
  add_lower(ring, dst.block(0, 0, top, top), src.block(0, 0, top, top), by, run);
  steps::add(ring, dst.block(top, 0, bottom, top), src.block(top, 0, bottom, top), by, run);
  add_lower(ring, dst.block(top, top, bottom, bottom), src.block(top, top, bottom, bottom), by, run);
}

// The strict upper triangle, as the lower triangle of a smaller square.
View above_diagonal(const View& square) {
  return square.block(0, 1, square.rows - 1, square.cols - 1).transposed();
}

}  // namespace

Index Program::products() const {
  return std::ranges::count_if(steps, [](const Step& step) { return step.op >= Step::Op::product; });
}

void add_blocks(const Ring& ring, Region region, const View& dst, const View& src, const Scalar& by,
                Run& run) {
  if (region == Region::low) return add_lower(ring, dst, src, by, run);
  if (region == Region::up) return add_lower(ring, above_diagonal(dst), above_diagonal(src), by, run);
  const Index cols = std::min(dst.cols, src.cols);
  steps::add(ring, dst.slice(0, cols), src.slice(0, cols), by, run);
}

}  // namespace mulacc
