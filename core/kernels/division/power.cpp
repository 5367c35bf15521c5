#include "division/power.hpp"

#include <algorithm>
#include <bit>

#include "division/word_sum.hpp"
#include "engine/elements.hpp"

namespace mulacc::division {
namespace {

// Up to this degree, the calls of three vector loops cost more than one scalar loop does. Those of a modulus
// of up to 32 bits are faster.
constexpr Index most_scalar_degree = 40, most_narrow_degree = 22;

}  // namespace

Index Power::squarings() const {
  return 8 * (std::ssize(exponent_) - 1) + std::bit_width(exponent_.back()) - 1;
}

bool Power::is_for_words(Index degree) const {
  const auto* words = dynamic_cast<const WordRing*>(&ring);
  return words && degree <= (words->modulus.bits() > 32 ? most_scalar_degree : most_narrow_degree);
}

template <class F>
void Power::each_product(Run& run, F multiply) const {
  for (Index count = squarings(), bit = count - 1; bit >= 0 && !run.stopped(); --bit) {
    const Run::Stage step(run, count - 1 - bit, count), silent(run, 0.0, 0.0);
    multiply(false);
    if (exponent_[bit / 8] >> bit % 8 & 1) multiply(true);
  }
}

Dividing::Need Power::need(const Batch::Item& item) const {
  return {item.b, item.c.cols - 1, is_for_words(item.c.cols) ? 0 : squarings()};
}

void Power::apply(const Divider& divider, const Batch::Item& item, const Scalar&, Run& run) const {
  const View base = trimmed(item.a);
  if (base.empty()) return;
  if (is_for_words(divider.degree)) return in_words(item.c, base, item.b, run);
  View power = item.c.slice(0, base.cols);
  copy(power, base);
  each_product(run, [&](bool by_base) {
    const View factor = by_base ? base : power;
    const bool is_long = 2 * factor.cols > divider.degree + 1;
    Scratch scratch(run.workspace);
    const View x =
        divider.ladder.zeros(scratch, is_long && wraps_ ? divider.degree : power.cols + factor.cols - 1);
    (is_long ? product_ : divider.ladder).accumulate(x, power, factor, 1, run);
    divider.divide(x, divider.degree, run);
    power.cols = std::min(x.cols, divider.degree);
    copy(power, x.slice(0, power.cols));
  });
}

// From the top down, each coefficient is one sum: its terms of the product, and those of the quotient above
// it.
void Power::in_words(const View& c, const View& a, const View& divisor, Run& run) const {
  const Modulus modulus = static_cast<const WordRing&>(ring).modulus;
  const Index n = c.cols;
  u64 base[most_scalar_degree], tail[most_scalar_degree], power[most_scalar_degree],
      x[2 * most_scalar_degree];
  load(a, 0, 0, a.cols, base), load(divisor, 0, 0, n, tail);
  for (Index i = 0; i < n; ++i) tail[i] = modulus.negate(tail[i]);
  Index length = a.cols;
  std::copy_n(base, length, power);
  each_product(run, [&](bool by_base) {
    const Index other = by_base ? a.cols : length, top = length + other - 2;
    for (Index k = top; k >= 0; --k) {
      WordSum sum;
      const Index first = std::max<Index>(k - other + 1, 0);
      if (by_base) {
        for (Index i = first; i <= std::min(k, length - 1); ++i) sum.add(power[i], base[k - i]);
      } else {
        for (Index i = first; 2 * i < k; ++i) sum.add(power[i], power[k - i]);
        sum.twice();
        if (k % 2 == 0) sum.add(power[k / 2], power[k / 2]);
      }
      for (Index j = std::min(top, k + n); j > std::max(k, n - 1); --j) sum.add(x[j], tail[k + n - j]);
      x[k] = sum.modulo(modulus);
    }
    const Index terms =
        (by_base ? length * other : length * (length + 1) / 2) + std::max<Index>(top + 1 - n, 0) * n;
    run.counts.mul += terms, run.counts.add += terms;
    std::copy_n(x, length = std::min(top + 1, n), power);
  });
  store(c, 0, 0, length, power);
}

}  // namespace mulacc::division
