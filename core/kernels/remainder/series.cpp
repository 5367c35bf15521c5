#include "remainder/series.hpp"

#include "engine/steps.hpp"

namespace mulacc {

void ShortSeries::accumulate(const View& c, const View& a, const View&, const Scalar&, Run& run) const {
  const Scalar first = get(a, 0, 0), by = undo_ ? first : ring.inverse(first);
  const bool scales = by != Scalar(1);
  for (Index step = 0; step < c.cols; ++step) {
    const Index i = undo_ ? c.cols - 1 - step : step, count = std::min(c.cols - i, a.cols) - 1;
    const Scalar old = get(c, 0, i), scaled = scales ? ring.product(old, by) : old;
    put(c, 0, i, scaled);
    if (count) ring.add(c.slice(i + 1, count), a.slice(1, count), undo_ ? old : ring.negative(scaled));
    run.counts.mul += count + scales, run.counts.add += count;
  }
}

void Addition::accumulate(const View& c, const View& a, const View&, const Scalar& alpha, Run& run) const {
  steps::add(ring, c, a, alpha, run);
}

}  // namespace mulacc
