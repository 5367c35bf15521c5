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
    n_ = all(n), twice_ = all(twice), minus_inverse_ = Words::all(-word_inverse(n.word()) & mask);
  }

  static V all(const mulacc::Scalar& x) {
    V z;
    for (int i = 0; i < count; ++i)
      z[i] = Words::all(limbs::window(x.limbs.data(), most_limbs + 1, i * bits) & mask);
    return z;
  }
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
#pragma GCC unroll 9
    for (int i = 0; i < count; ++i) {
      V64 q[2] = {};
      add_product(columns, x[i], w[0]), add_product(q, columns[0], minus_inverse_);
      if constexpr (by_halves) q[0] &= mask;
      simd::unrolled<count - 1>([&]<int j>() { add_product(columns + j + 1, x[i], w[j + 1]); });
      simd::unrolled<count>([&]<int j>() { add_product(columns + j, q[0], n_[j]); });
      columns[1] += columns[0] >> bits;
      simd::unrolled<count>([&]<int j>() { columns[j] = columns[j + 1]; });
      columns[count] = V64{};
    }
    V64 carry{};
    return carried(carry, [&](int i) { return columns[i]; });
  }

  void butterfly(V& x, V& y, const V& t) const {
    const V high = lazy_times(y, t);
    x = shrink(x, twice_), spread(x, y, high);
  }
  void inverse_butterfly(V& x, V& y, const V& t) const {
    spread(x, y, y);
    x = shrink(x, twice_), y = lazy_times(y, t);
  }

 private:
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
  // x and y become x + z and x - z + 2n. The complement of z, plus 1, is R - z.
  void spread(V& x, V& y, const V& z) const {
    V64 sum{}, difference = Words::all(1);
    for (int i = 0; i < count; ++i) {
      sum += x[i] + z[i], difference += x[i] + (z[i] ^ mask) + twice_[i];
      x[i] = sum & mask, y[i] = difference & mask;
      sum >>= bits, difference >>= bits;
    }
  }
  // From [0, 2 bound) to [0, bound).
  static V shrink(const V& x, const V& bound) {
    V64 carry = Words::all(1);
    V z = carried(carry, [&](int i) { return x[i] + (bound[i] ^ mask); });
    for (int i = 0; i < count; ++i) z[i] = carry == 0 ? x[i] : z[i];
    return z;
  }

  // The columns gain x·y. A compiler that reorders these sums makes each quotient wait for all of them.
  [[gnu::always_inline]] static void add_product(V64* columns, V64 x, V64 y) {
    if constexpr (by_halves) {
      columns[0] = simd::in_register(columns[0] + simd::multiply32(x, y));
    } else {
      columns[0] = simd::add_low52(columns[0], x, y), columns[1] = simd::add_high52(columns[1], x, y);
    }
  }

  V n_, twice_;
  V64 minus_inverse_;
};

}  // namespace
}  // namespace mulacc::transforms
