#include "rings/wide.hpp"

#include <stdexcept>
#include <tuple>
#include <utility>

#include "arithmetic/limbs.hpp"
#include "isa/carries.hpp"
#include "rings/word.hpp"

namespace mulacc {
namespace {

template <int L>
class Limbed final : public WideRing {
  using Element = std::array<u64, L>;

 public:
  explicit Limbed(const Scalar& largest)
      : WideRing(largest),
        n_(successor(largest)),
        wraps_(n_ == Element{}),
        divisor_(widen(n_)),
        negated_inverse_(-word_inverse(n_[0])) {}

  Scalar sum(const Scalar& x, const Scalar& y) const override { return widen(plus(narrow(x), narrow(y))); }
  Scalar product(const Scalar& x, const Scalar& y) const override {
    return widen(times(narrow(x), narrow(y)));
  }
  Scalar negative(const Scalar& x) const override { return widen(minus({}, narrow(x))); }

  void add(const View& dst, const View& src, const Scalar& by) const override { combine(dst, true, src, by); }
  void scale(const View& dst, const Scalar& by) const override { combine(dst, false, dst, by); }

  std::optional<Position> find_invalid(const View& view) const override { return find_above(view, largest); }
  bool truncates() const override { return wraps_; }

  void absorb(const View& c, std::byte* place, u64* total, const Scalar& alpha) const override {
    const Element x = reduce(total, 2 * L + 1), z = load(c, place), by = narrow(alpha);
    store(c, place, by == narrow(largest) ? minus(z, x) : plus(z, by == Element{1} ? x : times(x, by)));
  }

  void add_totals(const View& row, const u64* totals, Index step) const override {
    const View c = row;
    for (Index j = 0; j < c.cols; ++j) {
      u64 total[L + 1];
      for (int l = 0; l <= L; ++l) total[l] = totals[l * step + j];
      total[L] += limbs::add(total, total, load(c, c.at(0, j)).data(), L);
      if (!wraps_) divisor_.divide_short(total, L + 1, L);
      limbs::store(c, c.at(0, j), total, L);
    }
  }

  void butterflies(const View& x, const View& y, bool undo) const override {
    if (undo)
      return update_pairs(x, y, [this](Element& u, Element& v) { v = halved(plus(u, v)), u = minus(u, v); });
    update_pairs(x, y, [this](Element& u, Element& v) {
      const Element sum = plus(u, v);
      v = minus(v, u), u = sum;
    });
  }

 private:
  static Element narrow(const Scalar& x) {
    Element z;
    std::copy_n(x.limbs.begin(), L, z.begin());
    return z;
  }
  static Scalar widen(const Element& x) {
    Scalar z;
    std::copy_n(x.begin(), L, z.limbs.begin());
    return z;
  }
  static Element successor(const Scalar& x) {
    Element z{1};
    limbs::add(z.data(), z.data(), x.limbs.data(), L);
    return z;
  }
  static Element load(const View& view, const std::byte* place) {
    Element x;
    limbs::load(view, place, x.data(), L);
    return x;
  }
  static void store(const View& view, std::byte* place, const Element& x) {
    limbs::store(view, place, x.data(), L);
  }

  [[gnu::always_inline]] Element minus(Element x, const Element& y) const {
    const u64 borrowed = carry_through<true>(x, y);
    return raised(x, borrowed);
  }

  // x + n where `mask` is ones, and else x.
  [[gnu::always_inline]] Element raised(Element x, u64 mask) const {
    Element back;
    for (int i = 0; i < L; ++i) back[i] = n_[i] & mask;
    carry_through<false>(x, back);
    return x;
  }

  // x mod n, for x below 2n, where `carry` is its bit 64·L.
  [[gnu::always_inline]] Element trim(Element x, u64 carry) const {
    const u64 borrowed = carry_through<true>(x, n_);
    return raised(x, borrowed & (carry - 1));
  }

  [[gnu::always_inline]] Element plus(Element x, const Element& y) const {
    const u64 carry = carry_through<false>(x, y) & 1;
    return trim(x, carry);
  }

  Element halved(Element x) const {
    Element odd;
    for (int i = 0; i < L; ++i) odd[i] = n_[i] & -(x[0] & 1);
    const u64 carry = carry_through<false>(x, odd);
    for (int i = 0; i < L; ++i) x[i] = x[i] >> 1 | (i + 1 < L ? x[i + 1] : carry) << 63;
    return x;
  }

  // Calls change(u, v) on the elements at each place of two rows.
  template <class F>
  [[gnu::flatten]] static void update_pairs(const View x, const View y, F change) {
    if (x.dense() && y.dense()) {
      Element *left = x.as<Element>(), *right = y.as<Element>();
      for (Index j = 0; j < x.cols; ++j) {
        Element u = left[j], v = right[j];
        change(u, v), left[j] = u, right[j] = v;
      }
      return;
    }
    for (Index j = 0; j < x.cols; ++j) {
      Element u = load(x, x.at(0, j)), v = load(y, y.at(0, j));
      change(u, v), store(x, x.at(0, j), u), store(y, y.at(0, j), v);
    }
  }

  // x mod n, for x below n·2^(64·(count - L)): a product in 2·L limbs, or a sum of them in one more.
  [[gnu::noinline]] Element reduce(u64* x, int count) const {
    if (!wraps_) divisor_.divide_short(x, count, L);
    Element z;
    std::copy_n(x, L, z.begin());
    return z;
  }

  [[gnu::noinline]] Element times(const Element& x, const Element& y) const {
    u64 z[2 * L];
    limbs::multiply(z, x.data(), y.data(), L);
    return reduce(z, 2 * L);
  }

  // Montgomery's x·y / 2^(64·L), for odd n.
  [[gnu::noinline]] Element times_shifted(const Element& x, const Element& y) const {
    u64 z[2 * L] = {}, carry = 0;
#pragma GCC unroll 4
    for (int i = 0; i < L; ++i) {
      u128 top = u128(carry) + limbs::add_multiple(z + i, x.data(), y[i], L);
      top += limbs::add_multiple(z + i, n_.data(), z[i] * negated_inverse_, L);
      z[L + i] = u64(top), carry = u64(top >> 64);
    }
    Element high;
    std::copy_n(z + L, L, high.begin());
    return trim(high, carry);
  }

  // dst = (keep ? dst : 0) + by·src.
  void combine(const View& dst, bool keep, const View& src, const Scalar& by) const {
    if (dst.column_major()) return combine(dst.transposed(), keep, src.transposed(), by);
    Element factor = narrow(by);
    if (keep && dst.dense() && src.dense() && (factor == Element{1} || factor == narrow(largest))) {
      for (Index i = 0, count = dst.cols; i < dst.rows; ++i) {
        Element* z = dst.as<Element>(i);
        const Element* x = src.as<Element>(i);
        if (factor == Element{1})
          for (Index j = 0; j < count; ++j) z[j] = plus(z[j], x[j]);
        else
          for (Index j = 0; j < count; ++j) z[j] = minus(z[j], x[j]);
      }
      return;
    }
    const bool one = factor == Element{1}, minus_one = factor == narrow(largest), zero = factor == Element{};
    const bool shifted = !one && !minus_one && !zero && n_[0] % 2 && dst.size() > 2;
    if (shifted) {
      u64 z[2 * L] = {};
      std::copy_n(factor.begin(), L, z + L);
      factor = reduce(z, 2 * L);
    }
    for (Index i = 0; i < dst.rows; ++i)
      for (Index j = 0; j < dst.cols; ++j) {
        Element x = zero ? Element{} : load(src, src.at(i, j));
        if (!one && !minus_one && !zero) x = shifted ? times_shifted(x, factor) : times(x, factor);
        const Element z = keep ? load(dst, dst.at(i, j)) : Element{};
        store(dst, dst.at(i, j), minus_one ? minus(z, x) : plus(z, x));
      }
  }

  Element n_;  // zero for 2^(64·L), where arithmetic wraps by itself
  bool wraps_;
  limbs::Divisor divisor_;
  u64 negated_inverse_;
};

template <int L = 2>
std::unique_ptr<WideRing> with_enough_limbs(const Scalar& largest) {
  if constexpr (L < Scalar::modulus_limbs)
    if (limbs::bit_width(largest) > 64 * L) return with_enough_limbs<L + 1>(largest);
  return std::make_unique<Limbed<L>>(largest);
}

// p·x + q·y in two's complement, where p and q do not have the same sign.
Scalar combination(Index p, const Scalar& x, Index q, const Scalar& y, int count) {
  if (p < q) return combination(q, y, p, x, count);
  Scalar plus, minus;
  limbs::add_multiple(plus.limbs.data(), x.limbs.data(), u64(p), count);
  limbs::add_multiple(minus.limbs.data(), y.limbs.data(), u64(-q), count);
  limbs::subtract(plus.limbs.data(), plus.limbs.data(), minus.limbs.data(), count);
  return plus;
}

Scalar shifted(const Scalar& x, int shift, int count) {
  Scalar y;
  limbs::add_multiple(&y.limbs[shift / 64], x.limbs.data(), u64(1) << shift % 64, count - shift / 64);
  return y;
}

}  // namespace

// Lehmer's form of Euclid's algorithm. Each remainder is its cofactor times x.
Scalar WideRing::inverse(const Scalar& x) const {
  const int count = size + 1;
  Scalar modulus = 1;
  limbs::add(modulus.limbs.data(), modulus.limbs.data(), largest.limbs.data(), count);
  Scalar larger = modulus, smaller = x, before = 0, cofactor = 1;
  while (limbs::bit_width(smaller) > 1) {
    // The leading bits give quotients for as long as both ends of their range agree.
    const int low = std::max(limbs::bit_width(larger) - 62, 0);
    Index y = Index(limbs::window(larger.limbs.data(), count, low)), a = 1, b = 0;
    Index z = Index(limbs::window(smaller.limbs.data(), count, low)), c = 0, d = 1;
    for (Index q; z + c > 0 && z + d > 0 && (q = (y + a) / (z + c)) == (y + b) / (z + d);)
      a = std::exchange(c, a - q * c), b = std::exchange(d, b - q * d), y = std::exchange(z, y - q * z);
    if (b) {
      for (const auto& [u, v] : {std::tie(larger, smaller), std::tie(before, cofactor)})
        u = combination(a, u, b, std::exchange(v, combination(c, u, d, v, count)), count);
      continue;
    }
    for (int shift = limbs::bit_width(larger) - limbs::bit_width(smaller); shift >= 0; --shift) {
      const Scalar rest = combination(1, larger, -1, shifted(smaller, shift, count), count);
      if (rest.limbs[size] >> 63) continue;
      larger = rest, before = combination(1, before, -1, shifted(cofactor, shift, count), count);
    }
    std::swap(larger, smaller), std::swap(before, cofactor);
  }
  Scalar& y = smaller.word() ? cofactor : before;
  if (y.limbs[size] >> 63) limbs::add(y.limbs.data(), y.limbs.data(), modulus.limbs.data(), count);
  return y;
}

std::unique_ptr<WideRing> WideRing::make(const Scalar& largest) {
  if (limbs::bit_width(largest) <= 64) throw std::invalid_argument("a wide ring's modulus is past 2^64");
  return with_enough_limbs(largest);
}

}  // namespace mulacc
