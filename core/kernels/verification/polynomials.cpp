#include "verification/polynomials.hpp"

#include "verification/packed_remainders.hpp"

namespace mulacc::verification {
namespace {

// Remainders by one random f = x^d - t.
class RandomDivisor {
 public:
  RandomDivisor(const Pass& pass, const Projection& projection)
      : plain_(pass.plain),
        run_(pass.run),
        degree_(projection.degree),
        block_(projection.block),
        of_bits_(projection.of_bits),
        memory_(plain_.element),
        window_(plain_.element),
        product_(plain_.element) {
    Random random(pass.seed);
    if (of_bits_) {
      for (Index gap = 1; gap <= degree_; ++gap) {
        if (random.next() >> 63) gaps_.push_back(gap);
        up_to_.push_back(std::ssize(gaps_));
      }
      return;
    }
    // Each power is x times the last: a window that slides down one place, and gains a multiple of t.
    powers_ = memory_.blank(degree_, block_).transposed();
    const View t = product_.blank(1, degree_), track = window_.zeros(1, block_ + degree_);
    random.fill(t, plain_.largest);
    put(track, 0, track.cols - 1, 1);
    for (Index i = 0; i < block_; ++i) {
      const View power = track.slice(block_ - 1 - i, degree_);
      plain_.multiply(power, track.slice(block_ - 1 - i + degree_, 1), t, run_);
      copy(powers_.row(i), power);
    }
    if (projection.slot) packed_.emplace(plain_, powers_, projection.slot, run_);
  }

  // z = x mod f, by Horner's rule on blocks: the remainder so far sits above the next one.
  void reduce(const View& z, const View& x) {
    if (packed_) return packed_->reduce(z, x, run_);
    const View window = window_.blank(1, block_ + degree_), low = window.slice(0, degree_);
    Index end = x.cols, held = 0;
    while (end > 0 && !run_.stopped()) {
      const Index count = std::min(end, window.cols - held);
      std::memmove(window.at(0, count), window.data, held * window.element_bytes());
      copy(window.slice(0, count), x.slice(end -= count, count));
      const Index high = std::max<Index>(count + held - degree_, 0);
      if (of_bits_)
        divide_by_additions(window.as<u64>(), high);
      else
        plain_.multiply(low, window.slice(degree_, high), powers_.block(0, 0, high, degree_), run_);
      held = std::min(count + held, degree_);
    }
    std::memset(z.data, 0, degree_ * z.element_bytes());
    copy(z.slice(0, held), low.slice(0, held));
  }

  // z += x·y mod f, for two remainders.
  void add_product(const View& z, const View& x, const View& y) {
    const View product = product_.zeros(1, 2 * degree_ - 1);
    copy(product.slice(0, degree_), z);
    plain_.convolve(product, x, y, 0, run_);
    reduce(z, product);
  }

 private:
  // Long division of degree + high coefficients. From the top down, each gains those of the quotient that lie
  // a gap above it.
  void divide_by_additions(u64* x, Index high) const {
    constexpr Index run = 16;
    const int limbs = plain_.element.limbs;
    for (Index top = degree_ + high - 2; top >= 0; top -= run) {
      const Index bottom = std::max<Index>(top + 1 - run, 0);
      // The gaps that lead from every place of this run to a finished part of the quotient.
      const Index* begin = std::max(gaps_to(degree_, bottom), gaps_to(run, 0));
      const Index* end = gaps_to(degree_ + high, top);
      const bool shared = limbs == 1 && top + 1 >= run && begin < end;
      u64 sums[run] = {};
      if (shared)
        for (const Index* gap = begin; gap < end; ++gap)
          for (Index t = 0; t < run; ++t) sums[t] += x[bottom + *gap + t];
      for (Index i = top; i >= bottom; --i) {
        const Index *first = gaps_to(degree_, i), *last = gaps_to(degree_ + high, i);
        u64* coefficient = x + i * limbs;
        if (shared) {
          *coefficient += sums[i - bottom];
          add_selected(coefficient, first, begin, 1);
          add_selected(coefficient, end, last, 1);
        } else {
          add_selected(coefficient, first, last, limbs);
        }
        coefficient[limbs - 1] &= plain_.largest.limbs[limbs - 1];
      }
    }
  }

  // The first gap that leads from one place to `place` or beyond.
  const Index* gaps_to(Index place, Index from) const {
    return gaps_.data() + up_to_[std::clamp<Index>(place - from - 1, 0, degree_)];
  }

  template <int size = 1>
  static void add_selected(u64* x, auto first, auto last, int limbs) {
    if constexpr (size < Scalar::modulus_limbs)
      if (limbs > size) return add_selected<size + 1>(x, first, last, limbs);
    // The carries out of a limb follow from its sum modulo 2^64 and the sum of its high halves.
    u64 sums[size], highs[size];
    for (int t = 0; t < size; ++t) sums[t] = x[t], highs[t] = x[t] >> 32;
    for (; first < last; ++first)
      for (int t = 0; t < size; ++t) sums[t] += x[*first * size + t], highs[t] += x[*first * size + t] >> 32;
    u128 carry = 0;
    for (int t = 0; t < size; ++t) {
      carry += (u128(highs[t]) << 32) + (sums[t] - (highs[t] << 32));
      x[t] = u64(carry), carry >>= 64;
    }
  }

  const Plain& plain_;
  Run& run_;
  const Index degree_, block_;
  const bool of_bits_;
  Sheet memory_, window_, product_;
  View powers_;                  // row i is x^(d + i) mod f
  std::vector<Index> gaps_;      // d - j for each term x^j of t, ascending
  std::vector<Index> up_to_{0};  // how many of them are at most each number
  std::optional<PackedRemainders> packed_;
};

}  // namespace

PolynomialCheck::PolynomialCheck(const Plain& plain, Projection projection, const View& divisor,
                                 const Witness* witness)
    : PolynomialCheck(plain, projection) {
  minus_p_ = negated_.zeros(1, divisor.cols), witness_ = witness, stored_ = divisor;
  if (witness) workspace = witness->workspace, threads = witness->threads;
  for (Index j = 0; j < divisor.cols; ++j) {
    const Scalar x = get(divisor, 0, j);
    if (x == Scalar(0)) continue;
    put(minus_p_, 0, j, plain.ring.negative(x));
    if (j + 1 < divisor.cols) degree_of_tail_ = j;
  }
}

void PolynomialCheck::walk(Pass& pass) const {
  if (projection_.degree) return projected(pass);
  minus_p_.empty() ? outright(pass) : outright_remainders(pass);
}

void PolynomialCheck::outright(Pass& pass) const {
  const Index piece = pass.piece() / 4;
  pass.for_each_group([&](const Pass::Group& group) {
    for (Index j = 0; j < group.c.cols && !pass.run.stopped(); j += piece) {
      const View c = group.c.slice(j, std::min(piece, group.c.cols - j));
      const auto products = [&](const View& z) {
        for (Index term = 0; term < group.count; ++term) {
          const Batch::Item item = group[term];
          plain.convolve(z, item.a, item.b, j, pass.run);
        }
      };
      pass.digest.add(pass.image(1, c.cols, [&](const View& z) { copy(z, c); }, products));
    }
  });
}

// With P = x^n - t, the top n - deg t coefficients of a sum go down together, as their product with t.
void PolynomialCheck::outright_remainders(Pass& pass) const {
  const Index n = minus_p_.cols - 1, length = pass.call.a.first.cols + pass.call.b.first.cols - 1;
  const View tail = minus_p_.slice(0, degree_of_tail_ + 1);
  const bool truncated = tail.cols == 1 && get(tail, 0, 0) == Scalar(0);
  Sheet sheet(plain.element);
  pass.for_each_group([&](const Pass::Group& group) {
    const auto products = [&](const View& z) {
      const View sum = sheet.zeros(1, truncated ? n : length), low = z.slice(0, n);
      copy(sum.slice(0, n), low);
      for (Index term = 0; term < group.count; ++term) {
        const Batch::Item item = group[term];
        plain.convolve(sum, item.a, item.b, 0, pass.run);
      }
      for (Index end = sum.cols; end > n;) {
        const Index count = std::min(n - degree_of_tail_, end - n);
        const View top = sum.slice(end -= count, count), below = sum.slice(end - n, count + degree_of_tail_);
        count == 1 ? plain.multiply(below, top, tail, pass.run)
                   : plain.convolve(below, top, tail, 0, pass.run);
      }
      copy(low, sum.slice(0, n));
    };
    pass.digest.add(pass.image(1, group.c.cols, [&](const View& z) { copy(z, group.c); }, products));
  });
}

void PolynomialCheck::projected(Pass& pass) const {
  RandomDivisor f(pass, projection_);
  Sheet remainders(plain.element), dividend(stored_), copies(stored_);
  const View all = remainders.blank(3, projection_.degree), x = all.row(0), y = all.row(1),
             minus_p = all.row(2);
  if (pass.before) f.reduce(minus_p, minus_p_);
  pass.for_each_group([&](const Pass::Group& group) {
    const auto products = [&](const View& z) {
      for (Index term = 0; term < group.count; ++term) {
        const Batch::Item item = group[term];
        f.reduce(x, item.a), f.reduce(y, item.b);
        f.add_product(z, x, y);
      }
      if (minus_p_.empty() || !group.count) return;
      const Run::Stage unreported(pass.run, 0.0, 0.0);
      const View sum = dividend.zeros(1, pass.call.a.first.cols + pass.call.b.first.cols - 1);
      const View both = copies.blank(1, sum.cols + 1);
      const View a = both.slice(0, pass.call.a.first.cols), b = both.from(a.cols);
      for (Index term = 0; term < group.count; ++term) {
        copy(a, group[term].a), copy(b, group[term].b);
        witness_->product->accumulate(sum, a, b, 1, pass.run);
      }
      witness_->remainder->divide(sum, pass.run);
      f.reduce(x, sum.from(minus_p_.cols - 1));
      f.add_product(z, x, minus_p);
    };
    pass.digest.add(
        pass.image(1, projection_.degree, [&](const View& z) { f.reduce(z, group.c); }, products));
  });
}

}  // namespace mulacc::verification
