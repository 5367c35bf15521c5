#include "remainder/tabled.hpp"

#include "engine/steps.hpp"

namespace mulacc {

TabledRemainder::TabledRemainder(const Kernel& polynomial, const Kernel& matrix, const View& divisor,
                                 Index rows)
    : Kernel(polynomial.ring),
      polynomial_(polynomial),
      matrix_(matrix),
      memory_(ceil_div(rows * (divisor.cols - 1) * divisor.element_bytes(), 8)),
      table_(divisor.like(reinterpret_cast<std::byte*>(memory_.data()), rows, divisor.cols - 1)) {
  const Index n = table_.cols;
  ring.add(table_.row(0), divisor.slice(0, n), ring.negative(1));
  for (Index i = 1; i < rows; ++i) {
    if (n > 1) ring.add(table_.row(i).from(1), table_.row(i - 1).slice(0, n - 1), 1);
    ring.add(table_.row(i), table_.row(0), get(table_, i - 1, n - 1));
  }
}

void TabledRemainder::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                 Run& run) const {
  const Temporary product(table_, a.cols + b.cols - 1, run);
  const View low = product.view.slice(0, c.cols), high = product.view.from(c.cols);
  polynomial_.accumulate(product.view, a, b, 1, run);
  matrix_.accumulate(low, high, table_.block(0, 0, high.cols, c.cols), 1, run);
  steps::add(ring, c, low, alpha, run);
}

}  // namespace mulacc
