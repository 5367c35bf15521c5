#include "remainder/windows.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "engine/steps.hpp"

namespace mulacc {
namespace {

// Series this short are multiplied and divided a coefficient at a time.
constexpr Index short_series = 32;

// The largest power of two below `length`: transforms like such pieces.
Index split_point(Index length) { return Index(std::bit_floor(u64(length - 1))); }

}  // namespace

Temporary::Temporary(const View& element, Index length, Run& run) : scratch_(run.workspace) {
  const Index bytes = length * element.element_bytes();
  view = element.like(bytes <= stack_bytes ? stack_ : scratch_.take(bytes), 1, length);
  std::memset(view.data, 0, bytes);
}

const Kernel& Windows::kernel_for(const View& a, const View& b) const {
  return *std::ranges::lower_bound(ladder_.begin(), ladder_.end() - 1, std::max(a.cols, b.cols), {},
                                   &Rung::length)
              ->kernel;
}

void Windows::accumulate(const View& c, View a, View b, Index shift, const Scalar& z, const Scalar& alpha,
                         Run& run) const {
  // Coefficients whose products all fall outside c are cut off first.
  for (auto [x, y] : {std::pair{&a, &b}, {&b, &a}}) {
    const Index below = std::clamp<Index>(-shift - (y->cols - 1), 0, x->cols);
    *x = x->from(below), shift += below;
    if (z == Scalar(0)) x->cols = std::clamp<Index>(c.cols - shift, 0, x->cols);
  }
  if (a.empty() || b.empty() || run.stopped()) return;

  const Index length = a.cols + b.cols - 1;
  if (shift >= 0 && shift % c.cols + length <= c.cols) {
    const Scalar by = ring_.product(alpha, ring_.power(z, shift / c.cols));
    return kernel_for(a, b).accumulate(c.slice(shift % c.cols, length), a, b, by, run);
  }
  if (length <= piece_) return straddle(c, a, b, shift, z, alpha, run);

  if (a.cols < b.cols) std::swap(a, b);
  const Run::Level level(run);
  const Index half = split_point(a.cols);
  const double share = double(half) / double(a.cols);
  {
    const Run::Stage stage(run, 0.0, share);
    accumulate(c, a.slice(0, half), b, shift, z, alpha, run);
  }
  const Run::Stage stage(run, share, 1.0);
  accumulate(c, a.from(half), b, shift + half, z, alpha, run);
}

// Not inlined, so that the frames of the recursion stay small.
[[gnu::noinline]] void Windows::straddle(const View& c, const View& a, const View& b, Index shift,
                                         const Scalar& z, Scalar alpha, Run& run) const {
  const Temporary product(element_, a.cols + b.cols - 1, run);
  kernel_for(a, b).accumulate(product.view, a, b, 1, run);
  if (run.stopped()) return;
  View rest = product.view.from(std::max<Index>(-shift, 0));
  shift = std::max<Index>(shift, 0);
  alpha = ring_.product(alpha, ring_.power(z, shift / c.cols));
  for (Index at = shift % c.cols; !rest.empty(); at = 0, alpha = ring_.product(alpha, z)) {
    const Index count = std::min(rest.cols, c.cols - at);
    steps::add(ring_, c.slice(at, count), rest.slice(0, count), alpha, run);
    rest = rest.from(count);
  }
}

// Adds sign·x[i]·t to the coefficients above i.
void Windows::spread(const View& x, const View& t, Index i, const Scalar& sign, Run& run) const {
  const Index count = x.cols - i - 1;
  ring_.add(x.from(i + 1), t.slice(1, count), ring_.product(sign, get(x, 0, i)));
  run.counts.mul += count, run.counts.add += count;
}

void Windows::multiply(const View& x, const View& t, Run& run) const {
  if (run.stopped()) return;
  if (x.cols <= short_series) {
    for (Index i = x.cols - 2; i >= 0; --i) spread(x, t, i, 1, run);
    return;
  }
  const Index half = split_point(x.cols);
  multiply(x.from(half), t, run);
  accumulate(x.from(half), x.slice(0, half), t.slice(1, x.cols - 1), 1 - half, 0, 1, run);
  multiply(x.slice(0, half), t, run);
}

void Windows::divide(const View& x, const View& t, Run& run) const {
  if (run.stopped()) return;
  const Scalar minus = ring_.negative(1);
  if (x.cols <= short_series) {
    for (Index i = 0; i < x.cols - 1; ++i) spread(x, t, i, minus, run);
    return;
  }
  const Index half = split_point(x.cols);
  divide(x.slice(0, half), t, run);
  accumulate(x.from(half), x.slice(0, half), t.slice(1, x.cols - 1), 1 - half, 0, minus, run);
  divide(x.from(half), t, run);
}

}  // namespace mulacc
