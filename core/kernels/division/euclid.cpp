#include "division/euclid.hpp"

#include <algorithm>
#include <stdexcept>

#include "division/ladder.hpp"
#include "engine/steps.hpp"

namespace mulacc::division {
namespace {

Scalar last(const View& x) { return get(x, 0, x.cols - 1); }

Index size(const Row& x) { return x.remainder.cols + x.cofactors.size(); }

void scale(const Ring& ring, const Row& x, const Scalar& by, Run& run) {
  ring.scale(x.remainder, by);
  if (!x.cofactors.empty()) ring.scale(x.cofactors, by);
  run.counts.mul += size(x);
}

// x gains the multiple of y that has its degree. Its cofactors may grow to `most` coefficients.
void add(const Ring& ring, Row& x, const Row& y, const Scalar& by, Index most, Run& run) {
  const Index shift = x.remainder.cols - y.remainder.cols;
  ring.add(x.remainder.from(shift), y.remainder, by);
  x.remainder = trimmed(x.remainder);
  run.counts.mul += size(y), run.counts.add += size(y);
  if (y.cofactors.empty()) return;
  x.cofactors.cols = std::max(x.cofactors.cols, shift + y.cofactors.cols);
  if (x.cofactors.cols > most) throw std::logic_error("the cofactors have no space to grow");
  ring.add(x.cofactors.slice(shift, y.cofactors.cols), y.cofactors, by);
}

}  // namespace

bool is_unit(const Ring& ring, const Scalar& x, bool in_field) {
  return x != Scalar(0) && (in_field || ring.product(x, ring.inverse(x)) == Scalar(1));
}

void euclid(const Ring& ring, const Row& first, const Row& second, Index length, Index scaled, Run& run) {
  Row x{trimmed(first.remainder), trimmed(first.cofactors)};
  Row y{trimmed(second.remainder), trimmed(second.cofactors)};
  const Index most = first.cofactors.cols;
  bool exchanged = false;
  for (; y.remainder.cols > length && !run.stopped(); std::swap(x, y), exchanged = !exchanged) {
    const Scalar lead = last(y.remainder);
    const bool scales = lead != Scalar(1) && (x.remainder.cols - y.remainder.cols + 1) * size(x) < scaled;
    const Scalar inverse = scales || lead == Scalar(1) ? Scalar(1) : ring.inverse(lead);
    if (!scales && ring.product(lead, inverse) != Scalar(1)) break;
    const Scalar minus = ring.negative(inverse);
    while (x.remainder.cols >= y.remainder.cols) {
      const Scalar by = ring.product(last(x.remainder), minus);
      if (scales) scale(ring, x, lead, run);
      add(ring, x, y, by, most, run);
    }
  }
  if (!length && y.remainder.empty() && !x.remainder.empty())
    scale(ring, x, ring.inverse(last(x.remainder)), run);
  if (!exchanged) return;
  steps::swap(first.remainder, second.remainder);
  steps::swap(first.cofactors, second.cofactors);
}

}  // namespace mulacc::division
