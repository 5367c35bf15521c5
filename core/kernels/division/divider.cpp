#include "division/divider.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "division/word_sum.hpp"
#include "engine/elements.hpp"
#include "engine/steps.hpp"

namespace mulacc::division {
namespace {

// So few coefficients of a quotient are found one at a time, by no product.
constexpr Index few = 2;
// The same where the inverse would serve nothing else.
constexpr Index not_worth_an_inverse = 12;
// A sparse divisor's block stays in the cache from one term to the next.
constexpr Index cached_bytes = 128 << 10;

// One scalar loop takes a divisor of a low degree, by the bits of the modulus, and any division of few terms.
constexpr Index most_scalar_degree = 16, most_scalar_terms = 160;
Index scalar_degree(int bits) { return bits > 32 ? most_scalar_degree : bits > 30 ? 2 : 0; }

View highest(const View& x, Index count) { return x.from(x.cols - count); }

// A series is a polynomial seen from its other end, and the rings add faster from the first.
void add(const Ring& ring, const View& dst, const View& src, const Scalar& by, Run& run) {
  if (dst.empty()) return;
  const bool flips = dst.col_stride < 0 && src.col_stride < 0;
  ring.add(flips ? dst.reversed() : dst, flips ? src.reversed() : src, by);
  run.counts.add += dst.cols;
}

}  // namespace

std::optional<Terms> Terms::of(const View& divisor) {
  // For each coefficient, in terms: what the products would cost, and one call of the ring.
  const Index n = divisor.cols - 1, products = 6 * std::bit_width(u64(n)), call = divisor.limbs > 1 ? 2 : 64;
  Terms terms;
  for (View rest = trimmed(divisor.slice(0, n)); rest.cols; rest = trimmed(rest.slice(0, rest.cols - 1))) {
    if (terms.count == std::ssize(terms.degrees)) return {};
    terms.degrees[terms.count++] = rest.cols - 1;
    if (terms.count * (1 + call / (n - terms.degrees[0])) > products) return {};
  }
  return terms;
}

Divider::Divider(const Ladder& ladder, const View& divisor, Index quotient, Index uses)
    : ladder(ladder),
      divisor(divisor),
      degree(divisor.cols - 1),
      ring_(ladder.ring),
      lead_(get(divisor, 0, degree)),
      scale_(lead_ == Scalar(1) ? lead_ : ring_.inverse(lead_)),
      terms_(Terms::of(divisor)) {
  const Index element = ladder.element.element_bytes(), total = quotient * uses;
  low_.values = divisor.slice(0, degree);
  const auto* words = dynamic_cast<const WordRing*>(&ring_);
  if (words && degree && degree <= (terms_ ? 4 : most_scalar_degree) &&
      (degree <= scalar_degree(words->modulus.bits()) || quotient * (degree + 4) <= most_scalar_terms)) {
    words_ = words, block_ = stretch;
    return;
  }
  if (terms_) {
    block_ = std::min(cached_bytes / element, terms_->count ? degree - terms_->degrees[0] : cached_bytes);
    return;
  }
  if (quotient <= few || total <= not_worth_an_inverse) return;
  block_ = std::min(quotient, std::max(degree, std::clamp<Index>(512 / element, 8, least_block_bound)));
  // Two blocks cost less than an inverse of twice the length, unless that serves many.
  if (total < 3 * block_ && 2 * block_ > degree) block_ = Index(std::bit_floor(u64(block_ - 1)));
  reuses_ = total >= 3 * block_ / 2;
  inverse_ = {ladder.element.like(nullptr, 1, block_), ladder.cyclic(2 * block_ - 1, block_ / 2)};
  low_.domain = ladder.cyclic(std::max(degree, block_), std::min(degree, block_));
}

Index Divider::bytes(bool spectra) const {
  Index bytes = round_up(inverse_.values.cols * ladder.element.element_bytes(), Workspace::alignment);
  for (const Factor* factor : {&inverse_, &low_})
    if (spectra && reuses_ && factor->domain) bytes += factor->domain->bytes;
  return bytes;
}

void Divider::prepare(std::byte* memory, bool spectra, Run& run) {
  if (inverse_.values.empty()) return;
  const Run::Stage stage(run, 0.0, 0.0);
  inverse_.values.data = memory;
  invert(run);
  memory += bytes(false);
  for (Factor* factor : {&inverse_, &low_}) {
    if (!spectra || !reuses_ || !factor->domain || run.stopped()) continue;
    if (factor->domain->scratch > run.workspace.available()) continue;
    factor->spectrum = std::exchange(memory, memory + factor->domain->bytes);
    factor->domain->forward(factor->spectrum, factor->values, run);
  }
}

// Newton's iteration. If divisor·known is a power of x, then zeros, then e, the next terms are -known·e.
void Divider::invert(Run& run) const {
  const View& h = inverse_.values;
  std::memset(h.data, 0, h.cols * h.element_bytes());
  put(h, 0, h.cols - 1, scale_);
  for (int halvings = std::bit_width(u64(h.cols - 1)); halvings > 0 && !run.stopped(); --halvings) {
    const Index count = ceil_div(h.cols, Index(1) << halvings);
    const Index more = ceil_div(h.cols, Index(1) << (halvings - 1)) - count;
    const View known = highest(h, count), top = highest(divisor, std::min(count + more, divisor.cols));
    const View next = h.slice(h.cols - count - more, more), e = highest(next, std::min(more, top.cols - 1));
    {
      Scratch scratch(run.workspace);
      add(ring_, e, ladder.window(scratch, top, known, top.cols - 1 - e.cols, e.cols, run), ring_.negative(1),
          run);
    }
    Scratch scratch(run.workspace);
    copy(next, ladder.window(scratch, e, highest(known, more), e.cols - 1, more, run));
  }
}

void Divider::divide(const View& x, Index below, Run& run) const {
  if (x.cols <= below) return;
  if (words_) return in_words(x, below, run);
  const double length = double(x.cols - below);
  for (Index end = x.cols, count; end > below && !run.stopped(); end -= count) {
    count = std::min(block_, end - below);
    if (!terms_ && count <= few) count = 1;
    const Index reached = std::min(degree, end - count);
    const View top = x.slice(end - count, count), rest = x.slice(end - count - reached, reached);
    const Run::Stage block(run, double(x.cols - end) / length, double(x.cols - end + count) / length);
    const Run::Stage silent(run, 0.0, 0.0);
    terms_ || count == 1 ? by_terms(rest, top, run) : by_products(rest, top, run);
  }
}

// From the top down, each coefficient is one sum over those of the quotient above it, which end `window`.
void Divider::in_words(const View& x, Index below, Run& run) const {
  constexpr Index chunk = 256;
  const Modulus modulus = words_->modulus;
  const u64 scale = scale_.word();
  u64 tail[most_scalar_degree], window[chunk + most_scalar_degree];
  load(divisor, 0, 0, degree, tail);
  for (Index i = 0; i < degree; ++i) tail[i] = modulus.negate(tail[i]);
  std::fill_n(window, degree, 0);
  for (Index end = x.cols, count, last = std::max<Index>(below - degree, 0); end > last && !run.stopped();
       end -= count) {
    count = std::min(chunk, end - last);
    const Index first = end - count;
    const Run::Stage stage(run, double(x.cols - end) / double(x.cols),
                           double(x.cols - first) / double(x.cols));
    std::memmove(window + count, window, degree * sizeof(u64));
    load(x, 0, first, count, window);
    for (Index i = count - 1; i >= 0; --i) {
      WordSum sum;
      sum.add(window[i], 1);
      for (Index j = degree; j >= std::max<Index>(below - first - i, 1); --j)
        sum.add(window[i + j], tail[degree - j]);
      window[i] = sum.modulo(modulus);
      if (scale != 1 && first + i >= below) window[i] = modulus.multiply(window[i], scale);
    }
    store(x, 0, first, count, window);
  }
  run.counts.mul += (x.cols - below) * degree, run.counts.add += (x.cols - below) * degree;
}

// `top` becomes a block of the quotient, and `rest`, just below it, loses that times the divisor. Here no
// term but the last reaches the block itself.
void Divider::by_terms(const View& rest, const View& top, Run& run) const {
  steps::scale(ring_, top.col_stride < 0 ? top.reversed() : top, scale_, run);
  if (!terms_) return subtract_term(rest, low_.values, 0, get(top, 0, 0), run);
  for (Index i = 0; i < terms_->count; ++i)
    subtract_term(rest, top, terms_->degrees[i], get(divisor, 0, terms_->degrees[i]), run);
}

// Takes by·x^power·terms from a remainder of which `rest` is the highest part.
void Divider::subtract_term(const View& rest, const View& terms, Index power, const Scalar& by,
                            Run& run) const {
  const Index first = power - (degree - rest.cols), count = terms.cols - std::max<Index>(-first, 0);
  if (count <= 0) return;
  add(ring_, rest.slice(std::max<Index>(first, 0), count), highest(terms, count), ring_.negative(by), run);
  run.counts.mul += count;
}

void Divider::by_products(const View& rest, const View& top, Run& run) const {
  const Index count = top.cols;
  const Scalar minus = ring_.negative(1);
  // The high part of quotient·low is top - lead·quotient. So a cyclic product will do: add back what wraps.
  const bool wraps = rest.cols == degree && low_.domain && ladder.cyclic(low_.domain->length, count);
  const View wrapped = highest(top, wraps ? std::max<Index>(count + degree - low_.domain->length, 0) : 0);
  add(ring_, rest.slice(0, wrapped.cols), wrapped, 1, run);
  {
    Scratch scratch(run.workspace);
    copy(top, inverse_.spectrum && 4 * count > inverse_.domain->length
                  ? highest(cyclic_product(scratch, top, inverse_, run), count)
                  : ladder.window(scratch, top, highest(inverse_.values, count), count - 1, count, run));
  }
  if (rest.empty()) return;
  Scratch scratch(run.workspace);
  if (wraps) {
    add(ring_, rest.slice(0, wrapped.cols), wrapped, ring_.negative(lead_), run);
    return add(ring_, rest, cyclic_product(scratch, top, low_, run).slice(0, degree), minus, run);
  }
  const View quotient = top.slice(0, std::min(count, degree));
  const View low = highest(low_.values, std::min(degree, rest.cols + quotient.cols - 1));
  add(ring_, rest, ladder.window(scratch, quotient, low, low.cols - rest.cols, rest.cols, run), minus, run);
}

View Divider::cyclic_product(Scratch& scratch, const View& a, const Factor& b, Run& run) const {
  const Domain& domain = *b.domain;
  const View product = ladder.zeros(scratch, std::min(domain.length, a.cols + b.values.cols - 1));
  if (!b.spectrum || domain.bytes + domain.scratch > run.workspace.available())
    return domain.accumulate(product, a, b.values, 1, run), product;
  Scratch own(run.workspace);
  std::byte* x = own.take(domain.bytes);
  domain.forward(x, a, run);
  domain.multiply_add(x, x, b.spectrum, false, run);
  domain.add_inverse(product, x, 1, run);
  return product;
}

// Horner's rule on stretches: the remainder so far sits above the next one.
View Divider::remainder(Scratch& scratch, const View& a, Run& run) const {
  if (a.cols <= degree) return a;
  const Index length = a.cols - degree, most = std::max(degree, stretch);
  const View x =
      ladder.zeros(scratch, degree + (length <= most ? length : most - most % std::min(block_, most)));
  copy(x.slice(0, degree), a.from(length));
  for (Index first = length; first > 0 && !run.stopped();) {
    const Index count = std::min(x.cols - degree, first);
    const Run::Stage stage(run, 1 - double(first) / double(length),
                           1 - double(first - count) / double(length));
    first -= count;
    copy(x.slice(count, degree), x.slice(0, degree));
    copy(x.slice(0, count), a.slice(first, count));
    divide(x.slice(0, degree + count), degree, run);
  }
  return x.slice(0, degree);
}

}  // namespace mulacc::division
