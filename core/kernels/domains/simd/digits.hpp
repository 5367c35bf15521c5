// The butterflies of arithmetic.hpp modulo an odd number of several limbs. Each digit has a vector of its
// own.
#pragma once
#include <array>

#include "arithmetic/limbs.hpp"
#include "arithmetic/modulus.hpp"
#include "domains/simd/words.hpp"

namespace mulacc::transforms {
namespace {

// Montgomery's products, with R = 2^(bits·count) at least 4n. As in Lazy, forward is [0, 4n) and backward
// [0, 2n). A factor is held times R. Every digit is below 2^bits.
template <int most_limbs>
class Digits {
  using Words = Vectors<u64, V64>;
  static constexpr int bits = by_halves ? 29 : 52, count = ceil_div(64 * most_limbs + 2, bits);
  static constexpr u64 mask = (u64(1) << bits) - 1;
  static_assert(!by_halves || 2 * count < 64, "a column of products must fit a lane");
  using Number = std::array<u64, count>;

 public:
  using T = u64;
  using V = std::array<V64, count>;
  using Scalar = V;
  using Varied = V;
  using Limbs = std::array<V64, most_limbs>;
  static constexpr Index lanes = Words::lanes;
  static constexpr int divided_bits = bits * count;
  static constexpr bool floats = false;

  explicit Digits(const mulacc::Scalar& largest) {
    mulacc::Scalar n = largest, twice;
    n.limbs[0] += 1;
    limbs::add(twice.limbs.data(), n.limbs.data(), n.limbs.data(), most_limbs + 1);
    n_ = digits_of(n), twice_ = digits_of(twice), minus_inverse_ = -word_inverse(n.word()) & mask;
  }

  static V all(const mulacc::Scalar& x) { return spread(digits_of(x)); }
  static V load(const T* from) { return simd::load<V>(from); }
  static void store(T* to, const V& x) { simd::store(to, x); }

  static V from_limbs(const Limbs& x) { return regroup<V, bits, 64>(x); }
  static Limbs to_limbs(const V& x) { return regroup<Limbs, 64, bits>(x); }

  V settle(const V& forward) const { return shrink(shrink(forward, twice_), n_); }
  V times(const V& x, const V& w) const { return shrink(lazy_times(x, w), n_); }
  V twiddle(const V& x, const V& w) const { return times(x, w); }

  // x·w / R, from x below R and w below n to [0, 2n).
  [[gnu::noinline]] V lazy_times(const V& x, const V& w) const {
    V64 columns[count + 1] = {};
#pragma GCC unroll 5
    for (int i = 0; i < count; ++i) {
      V64 q[2] = {};
      simd::unrolled<count>([&]<int j>() { add_product(columns + j, x[i], w[j]); });
      add_product(q, columns[0], Words::all(minus_inverse_));
      if constexpr (by_halves) q[0] &= mask;
      simd::unrolled<count>([&]<int j>() { add_product(columns + j, q[0], Words::all(n_[j])); });
      columns[1] += columns[0] >> bits;
      simd::unrolled<count>([&]<int j>() { columns[j] = columns[j + 1]; });
      columns[count] = V64{};
    }
    V64 carry{};
    return carried(carry, [&](int i) { return columns[i]; });
  }

  void butterfly(V& x, V& y, const V& t) const {
    const V low = shrink(x, twice_), high = lazy_times(y, t);
    x = sum(low, high), y = difference(low, high);
  }
  void inverse_butterfly(V& x, V& y, const V& t) const {
    const V apart = difference(x, y);
    x = shrink(sum(x, y), twice_), y = lazy_times(apart, t);
  }

 private:
  static Number digits_of(const mulacc::Scalar& x) {
    Number z;
    for (int i = 0; i < count; ++i) z[i] = limbs::window(x.limbs.data(), most_limbs + 1, i * bits) & mask;
    return z;
  }
  static V spread(const Number& x) {
    V z;
    for (int i = 0; i < count; ++i) z[i] = Words::all(x[i]);
    return z;
  }

  // The same number, in digits of `to` bits.
  template <class Result, int to, int from, std::size_t size>
  static Result regroup(const std::array<V64, size>& x) {
    Result z{};
    simd::unrolled<std::tuple_size_v<Result>>([&]<int i>() {
      for (int j = i * to / from; j < int(size) && j * from < (i + 1) * to; ++j)
        z[i] |= j * from < i * to ? x[j] >> (i * to - j * from) : x[j] << (j * from - i * to);
      z[i] &= ~u64(0) >> (64 - to);
    });
    return z;
  }

  // The digits of the sum of term(i)·2^(bits·i), and of `carry`, which becomes what is past the last.
  [[gnu::always_inline]] static V carried(V64& carry, auto term) {
    V z;
    for (int i = 0; i < count; ++i) carry += term(i), z[i] = carry & mask, carry >>= bits;
    return z;
  }
  static V sum(const V& x, const V& y) {
    V64 carry{};
    return carried(carry, [&](int i) { return x[i] + y[i]; });
  }
  // x - y + 2n. The complement of y, plus 1, is R - y.
  V difference(const V& x, const V& y) const {
    V64 carry = Words::all(1);
    return carried(carry, [&](int i) { return x[i] + (y[i] ^ mask) + twice_[i]; });
  }
  // From [0, 2 bound) to [0, bound).
  static V shrink(const V& x, const Number& bound) {
    V64 carry = Words::all(1);
    V z = carried(carry, [&](int i) { return x[i] + (bound[i] ^ mask); });
    for (int i = 0; i < count; ++i) z[i] = carry == 0 ? x[i] : z[i];
    return z;
  }

  // The columns gain x·y.
  [[gnu::always_inline]] static void add_product(V64* columns, V64 x, V64 y) {
    if constexpr (by_halves) {
      columns[0] += simd::multiply32(x, y);
    } else {
      columns[0] = simd::add_low52(columns[0], x, y), columns[1] = simd::add_high52(columns[1], x, y);
    }
  }

  Number n_, twice_;
  u64 minus_inverse_;
};

}  // namespace
}  // namespace mulacc::transforms
