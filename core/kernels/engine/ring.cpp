#include "engine/ring.hpp"

#include <algorithm>
#include <bit>

#include "engine/elements.hpp"
#include "engine/run.hpp"

namespace mulacc {

Scalar get(const View& view, Index row, Index col) {
  Scalar value;
  for (int i = 0; i < std::min(view.limbs, Scalar::capacity); ++i)
    value.limbs[i] = load_word(view, view.at(row, col) + i * view.limb_stride);
  return value;
}

void put(const View& view, Index row, Index col, const Scalar& value) {
  for (int i = 0; i < view.limbs; ++i)
    store_word(view, view.at(row, col) + i * view.limb_stride, i < Scalar::capacity ? value.limbs[i] : 0);
}

void Ring::multiply_matrices(const View& c, const View& a, const View& b, const Scalar& alpha,
                             Run& run) const {
  for (Index i = 0; i < c.rows; ++i) {
    for (Index k = 0; k < a.cols && !run.stopped(); ++k)
      add(c.row(i), b.row(k), product(alpha, get(a, i, k)));
    run.report(double(i + 1) / double(c.rows));
  }
}

void Ring::multiply_polynomials(const View& c, const View& a, const View& b, const Scalar& alpha,
                                Run& run) const {
  const View &shorter = a.cols < b.cols ? a : b, &longer = a.cols < b.cols ? b : a;
  for (Index i = 0; i < shorter.cols && !run.stopped(); ++i) {
    add(c.slice(i, longer.cols), longer, product(alpha, get(shorter, 0, i)));
    run.report(double(i + 1) / double(shorter.cols));
  }
}

Scalar Ring::power(const Scalar& x, const Scalar& exponent) const {
  int top = Scalar::capacity - 1;
  while (top > 0 && !exponent.limbs[top]) --top;
  Scalar result = 1;
  for (int bit = 64 * top + int(std::bit_width(exponent.limbs[top])) - 1; bit >= 0; --bit) {
    result = product(result, result);
    if (exponent.limbs[bit / 64] >> bit % 64 & 1) result = product(result, x);
  }
  return result;
}

Scalar Ring::inverse_in_field(const Scalar& x, Scalar largest) const {
  for (u64& limb : largest.limbs)
    if (limb--) break;
  return x == Scalar(1) ? x : power(x, largest);
}

}  // namespace mulacc
