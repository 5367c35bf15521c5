#include "division/kernels.hpp"

#include <algorithm>

#include "engine/steps.hpp"

namespace mulacc::division {

void Means::with(const View& divisor, Index quotient, Index uses, Run& run,
                 Callback<const Divider&> use) const {
  if (kept) return use(*kept);
  Divider divider(ladder, divisor, quotient, uses);
  const bool spectra =
      reserved + 2 * (divider.bytes(true) - divider.bytes(false)) <= run.workspace.available();
  Scratch scratch(run.workspace);
  divider.prepare(scratch.take(divider.bytes(spectra)), spectra, run);
  use(divider);
}

void Dividing::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  const auto [divisor, quotient, uses] = need({c, a, b});
  means_.with(divisor, quotient, uses, run, [&](const Divider& by) { apply(by, {c, a, b}, alpha, run); });
}

void Dividing::accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const {
  const Index size = batch.size();
  for (Index first = 0, end; first < size && !run.stopped(); first = end) {
    const auto [divisor, quotient, uses] = need(batch[first]);
    for (end = first + 1; end < size && need(batch[end]).divisor.data == divisor.data;) ++end;
    means_.with(divisor, quotient, uses * (end - first), run, [&](const Divider& by) {
      for (Index i = first; i < end && !run.stopped(); ++i) {
        const Run::Stage stage(run, i, size);
        apply(by, batch[i], alpha, run);
      }
    });
  }
}

Dividing::Need Division::need(const Batch::Item& item) const {
  return series_ ? Need{item.b.reversed(), item.c.cols, 1} : Need{item.b, item.c.cols - item.b.cols + 1, 1};
}

void Division::apply(const Divider& divider, const Batch::Item& item, const Scalar&, Run& run) const {
  series_ ? divider.divide(item.c.reversed(), 0, run) : divider.divide(item.c, divider.degree, run);
}

Dividing::Need Reduction::need(const Batch::Item& item) const {
  return {item.b, item.a.cols - item.c.cols, 1};
}

void Reduction::apply(const Divider& divider, const Batch::Item& item, const Scalar& alpha, Run& run) const {
  Scratch scratch(run.workspace);
  const View rest = divider.remainder(scratch, item.a, run);
  if (!run.stopped()) steps::add(ring, item.c.slice(0, rest.cols), rest, alpha, run);
}

Dividing::Need ReducedProduct::need(const Batch::Item& item) const {
  return {divisor_, item.a.cols + item.b.cols - 1 - item.c.cols, 1};
}

void ReducedProduct::apply(const Divider& divider, const Batch::Item& item, const Scalar& alpha,
                           Run& run) const {
  Scratch scratch(run.workspace);
  const auto reduced = [&](const View& x, double from) {
    const Run::Stage stage(run, from, from + 0.2);
    return divider.remainder(scratch, x, run);
  };
  const View a = reduced(item.a, 0.0), b = reduced(item.b, 0.2);
  const View x = divider.ladder.zeros(scratch, a.cols + b.cols - 1);
  {
    const Run::Stage stage(run, 0.4, 0.6);
    product_.accumulate(x, a, b, 1, run);
  }
  const Run::Stage stage(run, 0.6, 1.0);
  divider.divide(x, divider.degree, run);
  const Index length = std::min(x.cols, divider.degree);
  if (!run.stopped()) steps::add(ring, item.c.slice(0, length), x.slice(0, length), alpha, run);
}

}  // namespace mulacc::division
