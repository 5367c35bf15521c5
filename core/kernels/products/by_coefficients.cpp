#include "products/by_coefficients.hpp"

#include <algorithm>

#include "products/axes.hpp"

namespace mulacc {
namespace {

// One coefficient of each polynomial of a matrix, whose first lies at `offset`.
View coefficients(const View& first, Index offset, Index power, Index rows, Index cols, Index row_stride,
                  Index col_stride) {
  View matrix = first;
  matrix.data = first.at(0, power) + offset, matrix.rows = rows, matrix.cols = cols;
  matrix.row_stride = row_stride, matrix.col_stride = col_stride;
  return matrix;
}

}  // namespace

void ByCoefficients::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                Run& run) const {
  accumulate_batch(batch_of_one(c, a, b), alpha, run);
}

// A matrix spans the last axis of each kind.
void ByCoefficients::accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const {
  const Matrices all(batch.c(), batch.a(), batch.b());
  const Index m = all.rows.run_from(0), k = all.terms.run_from(0), n = all.cols.run_from(0);
  const Offsets down = all.rows.stride(), deep = all.terms.stride(), across = all.cols.stride();
  const Index count = batch.size() / (m * k * n), length = all.a.cols + all.b.cols - 1;
  for (Index item = 0; item < count; ++item) {
    Offsets at;
    Index rest = item;
    for (const auto& [axes, span] :
         {std::pair{&all.terms, k}, {&all.cols, n}, {&all.rows, m}, {&all.products, 1}})
      at = at.plus((*axes)[rest % (axes->size() / span) * span]), rest /= axes->size() / span;
    Scalar scale = alpha;
    for (Index power = 0; power < length; ++power) {
      if (power && power % all.c.cols == 0) scale = ring.product(scale, wrap_);
      if (scale == Scalar(0)) break;
      const Run::Stage stage(run, item * length + power, count * length);
      const Index least = std::max<Index>(power - all.b.cols + 1, 0), most = std::min(power, all.a.cols - 1);
      for (Index i = least; i <= most; ++i) {
        if (run.stopped()) return;
        const Run::Stage term(run, i - least, most - least + 1);
        matrices_.accumulate(coefficients(all.c, at.c, power % all.c.cols, m, n, down.c, across.c),
                             coefficients(all.a, at.a, i, m, k, down.a, deep.a),
                             coefficients(all.b, at.b, power - i, k, n, deep.b, across.b), scale, run);
      }
    }
  }
}

}  // namespace mulacc
