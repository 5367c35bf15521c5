#include "engine/steps.hpp"

#include <algorithm>

#include "engine/elements.hpp"
#include "engine/packed.hpp"

namespace mulacc::steps {
namespace {

// Whatever it holds: that need not be elements.
void clear(const View& view) {
  if (view.column_major() && !view.transposed().column_major()) return clear(view.transposed());
  for (Index i = 0; i < view.rows; ++i) {
    if (view.dense()) {
      std::memset(view.at(i, 0), 0, view.cols * view.element_bytes());
      continue;
    }
    for (Index j = 0; j < view.cols; ++j)
      for (int t = 0; t < view.limbs; ++t) store_word(view, view.at(i, j) + t * view.limb_stride, 0);
  }
}

}  // namespace

void in_pieces(const View& view, Run& run, Callback<Index, Index, Index, Index, Run&> f) {
  constexpr Index piece_bytes = 256 << 10;
  const Index wanted = view.size() * view.element_bytes() / piece_bytes;
  if (run.threads() == 1 || wanted < 2) return f(0, 0, view.rows, view.cols, run);
  const Index pieces = std::min<Index>(wanted, 4 * run.threads());
  const bool by_rows = view.column_major() ? view.cols < pieces : view.rows >= pieces;
  const Index length = by_rows ? view.rows : view.cols, step = ceil_div(length, pieces);
  run.parallel(ceil_div(length, step), 0, [&](Index i, Run& worker) {
    const Index count = std::min(step, length - i * step);
    by_rows ? f(i * step, 0, count, view.cols, worker) : f(0, i * step, view.rows, count, worker);
  });
}

void add(const Ring& ring, const View& dst, const View& src, const Scalar& by, Run& run) {
  if (dst.empty() || by == Scalar(0)) return;
  in_pieces(dst, run, [&](Index row, Index col, Index rows, Index cols, Run&) {
    ring.add(dst.block(row, col, rows, cols), src.block(row, col, rows, cols), by);
  });
  run.counts.add += dst.size();
  if (!ring.is_sign(by)) run.counts.sca += dst.size();
}

void scale(const Ring& ring, const View& dst, const Scalar& by, Run& run) {
  if (dst.empty() || by == Scalar(1)) return;
  in_pieces(dst, run, [&](Index row, Index col, Index rows, Index cols, Run&) {
    const View piece = dst.block(row, col, rows, cols);
    by == Scalar(0) && !is_packed(piece) ? clear(piece) : ring.scale(piece, by);
  });
  if (!ring.is_sign(by) && by != Scalar(0)) run.counts.sca += dst.size();
}

void swap(const View& x, const View& y) {
  if (x.column_major() && y.column_major()) return swap(x.transposed(), y.transposed());
  for (Index i = 0; i < x.rows; ++i) {
    if (x.dense() && y.dense() && x.width == y.width && x.limbs == y.limbs) {
      std::swap_ranges(x.at(i, 0), x.at(i, 0) + x.cols * x.element_bytes(), y.at(i, 0));
      continue;
    }
    for (Index j = 0; j < x.cols; ++j) {
      const Scalar kept = get(x, i, j);
      put(x, i, j, get(y, i, j));
      put(y, i, j, kept);
    }
  }
}

}  // namespace mulacc::steps
