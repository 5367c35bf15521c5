// Products modulo an n of several limbs, odd or even. Each lane holds one digit of one element.
#include "arithmetic/limbs.hpp"
#include "elementwise/lanes.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using simd::U64;

constexpr int bits = simd::has_multiply52 ? 52 : 28;
constexpr u64 mask = (u64(1) << bits) - 1;
constexpr int most_digits = (64 * Scalar::modulus_limbs + 8) / bits + 3;
// The products of so many terms fit a column's 64 bits.
constexpr int uncarried_terms = 8;

// One digit of so many vectors of elements, which share the work of the loops.
constexpr int together = std::min<int>(4, Strips::granule / sizeof(U64));
using Digit = std::array<U64, together>;

template <class F>
[[gnu::always_inline]] inline void each(F f) {
  simd::unrolled<together>([&]<int v>() { f(v); });
}
U64 part(const Digit& x, int v) { return x[v]; }
U64 part(u64 x, int) { return U64{} + x; }

// The columns of z from `first` to `last` - 1 gain those of x·y, without carries. z[last] may gain too.
template <class Y>
void add_product(Digit* z, int first, int last, const Digit* x, int x_size, const Y* y, int y_size) {
  Digit high{};
  for (int s = first; s < last; ++s) {
    Digit low;
    each([&](int v) { low[v] = z[s][v] + std::exchange(high[v], U64{}); });
    for (int i = std::max(0, s - y_size + 1), end = std::min(s + 1, x_size); i < end; ++i)
      each([&](int v) {
        const U64 left = x[i][v], right = part(y[s - i], v);
        if constexpr (simd::has_multiply52)
          low[v] = simd::add_low52(low[v], left, right), high[v] = simd::add_high52(high[v], left, right);
        else
          low[v] += simd::multiply32(left, right);
      });
    each([&](int v) { z[s][v] = low[v]; });
  }
  each([&](int v) { z[last][v] += high[v]; });
}

// Makes digits of these columns, modulo the place past the last.
void carry(Digit* z, int first, int last) {
  Digit carried{};
  for (int s = first; s < last; ++s)
    each([&](int v) { carried[v] += z[s][v], z[s][v] = carried[v] & mask, carried[v] >>= bits; });
}

// Barrett's method in base β. A sum T is below β^total, and n has `digits` of them. The estimate of T / n is
// the product of T's digits from β^(digits-1) on and of (β^total - 1) / n, each rounded down, without its
// lowest columns. It is short by less than 4, so the remainder needs two conditional subtractions.
class WideStrips final : public Strips {
 public:
  WideStrips(const Ring& ring, const Scalar& largest, int size, Index plane_bytes)
      : Strips(ring, 8, size, plane_bytes, size) {
    Scalar n;
    limbs::add(n.limbs.data(), largest.limbs.data(), Scalar(1).limbs.data(), size + 1);
    const int n_bits = limbs::bit_width(n);
    digits_ = int(ceil_div(n_bits, bits)), rest_ = int(ceil_div(n_bits + 2, bits));
    total_ = int(ceil_div(2 * n_bits + std::bit_width(unsigned(most_terms)), bits));
    top_ = total_ - digits_ + 1;

    Scalar ones, reciprocal, negated[2];
    for (int bit = 0; bit < total_ * bits; ++bit) ones.limbs[bit / 64] |= u64(1) << bit % 64;
    limbs::Divisor(n).divide(ones.limbs.data(), int(ceil_div(total_ * bits, 64)), int(ceil_div(n_bits, 64)),
                             reciprocal.limbs.data());
    limbs::subtract(negated[0].limbs.data(), negated[0].limbs.data(), n.limbs.data(), Scalar::capacity);
    limbs::subtract(negated[1].limbs.data(), negated[0].limbs.data(), n.limbs.data(), Scalar::capacity);
    for (int i = 0; i < most_digits; ++i) {
      const auto digit = [&](const Scalar& x) {
        return limbs::window(x.limbs.data(), Scalar::capacity, i * bits) & mask;
      };
      reciprocal_[i] = digit(reciprocal), negated_[0][i] = digit(negated[0]),
      negated_[1][i] = digit(negated[1]);
    }
  }

  void sum(std::byte* z, Strip w, const Term* terms, int many, Index count) const override {
    for (Index at = 0; at < 8 * count; at += sizeof(Digit)) {
      Digit total[2 * most_digits], x[most_digits], y[most_digits];
      cut(total, w.data + at);
      for (int s = digits_; s <= std::max(total_, 2 * digits_); ++s)
        each([&](int v) { total[s][v] = U64{}; });
      for (int t = 0; t < many; ++t) {
        cut(x, terms[t].x.data + at), cut(y, terms[t].y.data + at);
        add_product(total, 0, 2 * digits_ - 1, x, digits_, y, digits_);
        if (t % uncarried_terms == uncarried_terms - 1 || t == many - 1) carry(total, 0, total_);
      }
      reduce(total);
      join(z + at, total);
    }
  }

 private:
  void reduce(Digit* total) const {
    Digit estimate[2 * most_digits], other[most_digits];
    const int first = std::max(top_ - 2, 0);
    for (int s = first; s < 2 * top_; ++s) each([&](int v) { estimate[s][v] = U64{}; });
    add_product(estimate, first, 2 * top_ - 1, total + digits_ - 1, top_, reciprocal_, top_);
    carry(estimate, first, 2 * top_);
    add_product(total, 0, rest_, estimate + top_, top_, negated_[0], rest_);
    carry(total, 0, rest_);
    for (const u64* negated : {negated_[1], negated_[0]}) {
      Digit carried{};
      for (int s = 0; s < rest_; ++s)
        each([&](int v) {
          carried[v] += total[s][v] + negated[s];
          other[s][v] = (carried[v] & mask) ^ total[s][v], carried[v] >>= bits;
        });
      for (int s = 0; s < rest_; ++s) each([&](int v) { total[s][v] ^= other[s][v] & -carried[v]; });
    }
  }

  void cut(Digit* x, const std::byte* from) const {
    for (int i = 0; i < digits_; ++i) {
      const int index = i * bits / 64, shift = i * bits % 64;
      each([&](int v) {
        const auto limb = [&](int l) { return simd::load<U64>(from + l * plane_bytes + v * sizeof(U64)); };
        U64 window = index < planes ? limb(index) >> shift : U64{};
        if (shift + bits > 64 && index + 1 < planes) window |= limb(index + 1) << (64 - shift);
        x[i][v] = window & mask;
      });
    }
  }

  void join(std::byte* to, const Digit* x) const {
    for (int l = 0; l < planes; ++l) {
      const int first = 64 * l / bits;
      Digit limb;
      each([&](int v) { limb[v] = x[first][v] >> (64 * l - first * bits); });
      for (int i = first + 1; i < digits_ && i * bits < 64 * (l + 1); ++i)
        each([&](int v) { limb[v] |= x[i][v] << (i * bits - 64 * l); });
      each([&](int v) { simd::store(to + l * plane_bytes + v * sizeof(U64), limb[v]); });
    }
  }

  int digits_, rest_, total_, top_;  // the digits of n, of 4n, of a sum, and of each factor of the estimate
  u64 reciprocal_[most_digits], negated_[2][most_digits];  // the latter are -n and -2n
};

}  // namespace

Strips* wide_strips(const Ring& ring, const Scalar& largest, Index plane_bytes) {
  return new WideStrips(ring, largest, int(ceil_div(limbs::bit_width(largest), 64)), plane_bytes);
}

}  // namespace mulacc::MULACC_ISA
