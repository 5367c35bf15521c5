#include "remainder/remainder.hpp"

#include <algorithm>
#include <cstring>

#include "engine/steps.hpp"

namespace mulacc {

void Remainder::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  with_short(a, run, [&](const View& x) {
    with_short(b, run, [&](const View& y) {
      if (core_) return core_->accumulate(c, x, y, alpha, run);
      const bool overflows = divisor_.coefficients && x.cols + y.cols - 1 > c.cols;
      {
        const Run::Stage stage(run, 0.0, overflows ? 0.5 : 1.0);
        windows_.accumulate(c, x, y, 0, divisor_.z, alpha, run);
      }
      if (!overflows) return;
      const Run::Stage stage(run, 0.5, 0.5);
      fold_high_part(c, x, y, alpha, run);
    });
  });
}

// Calls `use` on something that has a's remainder, and leaves a as it was.
void Remainder::with_short(const View& a, Run& run, Callback<const View&> use) const {
  const Index n = divisor_.degree;
  if (a.cols <= n || shortening_ == Shortening::none) return use(a);
  if (shortening_ == Shortening::over_place) {
    {
      const Run::Unstoppable whole(run);
      divide(a, run);
    }
    run.shield([&] { use(a.slice(0, n)); });
    const Run::Unstoppable whole(run);
    return undo_division(a, run);
  }
  // Horner's rule on blocks: the remainder so far sits above the next block.
  const Temporary pair(element_, 2 * n, run);
  const View low = pair.view.slice(0, n);
  for (Index first = (a.cols - 1) / n * n; first >= 0 && !run.stopped(); first -= n) {
    const Index count = std::min(n, a.cols - first), bytes = n * low.element_bytes();
    std::memcpy(low.data + bytes, low.data, bytes), std::memset(low.data, 0, bytes);
    ring.add(low.slice(0, count), a.slice(first, count), 1);
    if (first + n < a.cols) divide(pair.view, run);
  }
  use(low);
}

// x's first n coefficients gain those of by·quotient·divisor.
void Remainder::add_low_product(const View& x, const View& quotient, const Scalar& by, Run& run) const {
  if (divisor_.coefficients)
    return windows_.accumulate(x.slice(0, divisor_.degree), quotient, *divisor_.coefficients, 0, 0, by, run);
  steps::add(ring, x.slice(0, quotient.cols), quotient, ring.negative(ring.product(by, divisor_.z)), run);
}

void Remainder::divide(const View& x, Run& run) const {
  const Run::Stage stage(run, 0.0, 0.0);
  const Index n = divisor_.degree;
  for (Index first = (x.cols - 1) / n * n; first >= n; first -= n) {
    const View quotient = x.slice(first, std::min(n, x.cols - first));
    if (divisor_.coefficients) windows_.divide(quotient.reversed(), divisor_.coefficients->reversed(), run);
    add_low_product(x.from(first - n), quotient, ring.negative(1), run);
  }
}

void Remainder::undo_division(const View& x, Run& run) const {
  const Run::Stage stage(run, 1.0, 1.0);
  const Index n = divisor_.degree;
  for (Index first = n; first < x.cols; first += n) {
    const View quotient = x.slice(first, std::min(n, x.cols - first));
    add_low_product(x.from(first - n), quotient, 1, run);
    if (divisor_.coefficients) windows_.multiply(quotient.reversed(), divisor_.coefficients->reversed(), run);
  }
}

// With H the coefficients of a·b from x^n up, the quotient is L(H): H reversed, divided by the reversed
// divisor P as a series, and reversed again. Then c -= alpha·L(H)·P mod x^n.
void Remainder::fold_high_part(const View& c, const View& a, const View& b, const Scalar& alpha,
                               Run& run) const {
  const Index n = divisor_.degree;
  const View &p = *divisor_.coefficients, reversed = p.reversed();
  const Scalar minus = ring.negative(alpha);
  if (holds_quotient_) {
    const Temporary quotient(element_, a.cols + b.cols - 1 - n, run);
    windows_.accumulate(quotient.view, a, b, -n, 0, 1, run);
    windows_.divide(quotient.view.reversed(), reversed, run);
    return add_low_product(c, quotient.view, minus, run);
  }
  // With no workspace for H, c += F(H) is c ← F(F⁻¹(c) + H), for any F that can be undone over c. L can. So
  // can the product by P, with 1 in place of its constant term; a second pass makes up the difference.
  const auto add_quotient = [&](const Scalar& by) {
    if (by == Scalar(0)) return;
    windows_.multiply(c.reversed(), reversed, run);
    windows_.accumulate(c, a, b, -n, 0, by, run);
    windows_.divide(c.reversed(), reversed, run);
  };
  windows_.divide(c, p, run);
  add_quotient(minus);
  windows_.multiply(c, p, run);
  add_quotient(ring.sum(alpha, ring.product(minus, get(p, 0, 0))));
}

}  // namespace mulacc
