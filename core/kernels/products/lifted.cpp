#include "products/lifted.hpp"

#include <algorithm>

#include "engine/classical.hpp"

namespace mulacc {

void Lifted::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  if (a.cols < b.cols) return accumulate(c, b, a, alpha, run);
  const Counts before = run.counts;
  const Index across = ceil_div(a.cols, pieces_.longer), count = across * ceil_div(b.cols, pieces_.shorter);
  for (Index piece = 0; piece < count && !run.stopped(); ++piece) {
    const Run::Stage stage(run, piece, count);
    const Index i = piece % across * pieces_.longer, j = piece / across * pieces_.shorter;
    const View x = a.slice(i, std::min(pieces_.longer, a.cols - i));
    const View y = b.slice(j, std::min(pieces_.shorter, b.cols - j)), z = c.slice(i + j, x.cols + y.cols - 1);
    const Index m = pieces_.fallback ? pieces_.longer : x.cols,
                n = pieces_.fallback ? pieces_.shorter : y.cols;
    if (pieces_.fallback && std::min(x.cols, y.cols) < pieces_.least)
      pieces_.fallback->accumulate(z, x, y, alpha, run);
    else
      lift_.multiply(z, x, y, alpha, {m, n, m + n - 1, false}, kernels_, group_, run);
  }
  if (pieces_.fallback) return;
  run.counts = before;
  tally_classical(ring, a.cols * b.cols, c.cols, alpha, run);
}

}  // namespace mulacc
