#include "recursion/interpreter.hpp"

#include "engine/elements.hpp"

namespace mulacc {
namespace {

// For blocks that run different ways in memory. Gathering across a power-of-two stride would miss the cache
// at every element, so src is turned on the stack, a tile at a time.
template <class T>
void add_turned(const Ring& ring, const View& dst, const View& src, const Scalar& by) {
  constexpr Index side = sizeof(T) < 8 ? 64 : 32;
  T tile[side * side];
  for (Index row = 0; row < dst.rows; row += side)
    for (Index col = 0; col < dst.cols; col += side) {
      const Index rows = std::min(side, dst.rows - row), cols = std::min(side, dst.cols - col);
      for (Index j = 0; j < cols; ++j) {
        const T* column = src.as<T>(row, col + j);
        for (Index i = 0; i < rows; ++i) tile[i * side + j] = column[i];
      }
      ring.add(dst.block(row, col, rows, cols), View::of(tile, side, side).block(0, 0, rows, cols), by);
    }
}

void add_rectangle(const Ring& ring, const View& dst, const View& src, const Scalar& by, Run& run) {
  if (dst.column_major()) return add_rectangle(ring, dst.transposed(), src.transposed(), by, run);
  if (src.limbs > 1 || !src.transposed().dense()) return steps::add(ring, dst, src, by, run);
  steps::in_pieces(dst, run, [&](Index row, Index col, Index rows, Index cols, Run&) {
    with_width(src.width, [&]<class T>(T) {
      add_turned<T>(ring, dst.block(row, col, rows, cols), src.block(row, col, rows, cols), by);
    });
  });
  run.counts.add += dst.size();
  if (!ring.is_sign(by)) run.counts.sca += dst.size();
}

// Halves the triangle, so that most of it is added as rectangles, which are vectorised and threaded.
void add_lower(const Ring& ring, const View& dst, const View& src, const Scalar& by, Run& run) {
  const Index n = dst.rows, top = n / 2, bottom = n - top;
  if (n <= 16) {
    for (Index i = 0; i < n; ++i)
      steps::add(ring, dst.block(i, 0, 1, i + 1), src.block(i, 0, 1, i + 1), by, run);
    return;
  }
  add_lower(ring, dst.block(0, 0, top, top), src.block(0, 0, top, top), by, run);
  add_rectangle(ring, dst.block(top, 0, bottom, top), src.block(top, 0, bottom, top), by, run);
  add_lower(ring, dst.block(top, top, bottom, bottom), src.block(top, top, bottom, bottom), by, run);
}

// The strict upper triangle, as the lower triangle of a smaller square.
View above_diagonal(const View& square) {
  return square.block(0, 1, square.rows - 1, square.cols - 1).transposed();
}

}  // namespace

Index Program::products() const {
  return std::ranges::count_if(steps, [](const Step& step) { return step.op >= Step::Op::multiply; });
}

void multiply_edges(const Kernel& leaf, const View& c, const View& a, const View& b,
                    std::array<Index, 3> whole, const Scalar& alpha, Run& run) {
  const auto [m, k, n] = whole;
  const Run::Stage stage(run, 0.0, 0.0);
  const auto edge = [&](const View& z, const View& x, const View& y) {
    if (!x.empty() && !y.empty() && !run.stopped()) run.shield([&] { leaf.accumulate(z, x, y, alpha, run); });
  };
  edge(c.block(0, 0, m, n), a.block(0, k, m, a.cols - k), b.block(k, 0, a.cols - k, n));
  edge(c.block(0, n, m, c.cols - n), a.block(0, 0, m, a.cols), b.from(n));
  edge(c.block(m, 0, c.rows - m, c.cols), a.block(m, 0, c.rows - m, a.cols), b);
}

void add_blocks(const Ring& ring, Region region, const View& dst, const View& src, const Scalar& by,
                Run& run) {
  if (region == Region::low) return add_lower(ring, dst, src, by, run);
  if (region == Region::up) return add_lower(ring, above_diagonal(dst), above_diagonal(src), by, run);
  const Index cols = std::min(dst.cols, src.cols);
  steps::add(ring, dst.slice(0, cols), src.slice(0, cols), by, run);
}

}  // namespace mulacc
