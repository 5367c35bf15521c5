#include "engine/kernel.hpp"

namespace mulacc {

void Kernel::accumulate_part(Part part, const View& c, const View& a, const View& b, const Scalar& alpha,
                             Run& run) const {
  if (run.stopped()) return;
  if (part == Part::whole || c.rows == 1) return accumulate(c, a, b, alpha, run);
  if (part == Part::upper)
    return accumulate_part(Part::lower, c.transposed(), b.transposed(), a.transposed(), alpha, run);
  const Index top = c.rows / 2, bottom = c.rows - top;
  const View a0 = a.block(0, 0, top, a.cols), a1 = a.block(top, 0, bottom, a.cols);
  const auto stage = [&](double from, double to, Part which, const View& z, const View& x, const View& y) {
    const Run::Stage scope(run, from, to);
    accumulate_part(which, z, x, y, alpha, run);
  };
  stage(0.0, 0.25, Part::lower, c.block(0, 0, top, top), a0, b.slice(0, top));
  stage(0.25, 0.75, Part::whole, c.block(top, 0, bottom, top), a1, b.slice(0, top));
  stage(0.75, 1.0, Part::lower, c.block(top, top, bottom, bottom), a1, b.from(top));
}

void Kernel::accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const {
  const Index size = batch.size();
  for (Index i = 0; i < size && !run.stopped(); ++i) {
    const Run::Stage stage(run, i, size);
    const auto [c, a, b] = batch[i];
    accumulate(c, a, b, alpha, run);
  }
}

}  // namespace mulacc
