// The kinds of arithmetic that serve only transforms, beside those of arithmetic.hpp, and the choice among
// all.
#pragma once
#include "domains/simd/arithmetic.hpp"

namespace mulacc::transforms {
namespace {

using Signed64 = simd::Vector<std::int64_t, Words64::lanes>;

// For n below 2^60. It is as Lazy, but a quotient may be two too small, which saves its carries. Forward is
// [0, 8n), and backward [0, 4n).
struct Looser : Modular<Words64> {
  V fourfold;

  explicit Looser(const Modulus& modulus) : Modular(modulus), fourfold(n << 2) {}

  // From [0, 2 bound) to [0, bound).
  static V shrink(V x, V bound) {
    const V less = x - bound;
    if constexpr (by_halves) return Signed64(less) < 0 ? x : less;
    return x < less ? x : less;
  }

  // From [0, R) to [0, 4n). The product of the low halves and two carries are left out of the quotient.
  // x and q are `auto`, or Clang checks their casts in the sets that discard those.
  V lazy_times(auto x, auto w) const {
    if constexpr (!simd::has_multiply32) {
      return x * w.value - high(x, w.quotient) * n;
    } else {
      using simd::multiply32;
      const V top = x >> 32, upper = w.quotient >> 32;
      const auto q =
          multiply32(top, upper) + (multiply32(top, w.quotient) >> 32) + (multiply32(x, upper) >> 32);
      if constexpr (!by_halves) return x * w.value - q * n;
      const V crossed = V(V32(x) * swap_halves(w.value) - V32(q) * swap_halves(n));
      return multiply32(x, w.value) - multiply32(q, n) + ((crossed + (crossed >> 32)) << 32);
    }
  }

  V subtract(V x, V y) const { return simd::raise_negative(x - y, n); }
  V add(V x, V y) const { return shrink(x + y, n); }
  V times(V x, auto w) const { return shrink(shrink(lazy_times(x, w), n + n), n); }
  V settle(V forward) const { return shrink(shrink(shrink(forward, fourfold), n + n), n); }

  void butterfly(V& x, V& y, auto t) const {
    const V low = shrink(x, fourfold), high = lazy_times(y, t);
    x = low + high;
    y = low - high + fourfold;
  }
  void inverse_butterfly(V& x, V& y, auto t) const {
    const V difference = x - y + fourfold;
    x = add_backward(x, y);
    y = lazy_times(difference, t);
  }
  V add_backward(V x, V y) const { return shrink(x + y, fourfold); }

 private:
  template <class Lanes>
  static V32 swap_halves(Lanes x) {
    return simd::shuffle<[](Index i) { return i ^ 1; }>(V32(x), V32(x));
  }
};

// The factors of a block are two digits of 30 bits, one in each half of a lane.
struct Sixty : Integers<Looser> {
  using Integers::Integers;
  static constexpr u64 digit = (1 << 30) - 1;

  V block_factor(V x) const { return in_digits(settle(x)); }
  V block_factor(V x, auto z) const { return in_digits(times(x, z)); }

  // By Karatsuba's formula. The middle digit sums at most 16 products, and a carry: that is below 2^64.
  Wide<V> block_sum(V wrapped, V a, const u64* b) const {
    static_assert(lanes <= 8);
    V low{}, middle{}, high{};
    for_shifts<lanes>(wrapped, a, [&](Index j, V x) {
      const V y = all(b[j]), x_top = x >> 32, y_top = y >> 32;
      low += simd::multiply32(x, y), high += simd::multiply32(x_top, y_top);
      middle += simd::multiply32(x + x_top, y + y_top);
    });
    middle += (low >> 30) - low - high;
    high += middle >> 30;
    return {(low & digit) | (middle & digit) << 30 | high << 60, high >> 4};
  }
  V reduce_sum(Wide<V> sum) const { return sum.high + n - excess(sum.low); }

 private:
  static V in_digits(V x) { return (x & digit) | (x >> 30) << 32; }
};

// For n = 2^64 - 2^32 + 1, whose reduction needs no quotient. A factor is held times R, and has none.
struct Goldilocks : Exact<Words64> {
  static constexpr u64 prime = 0xffffffff00000001, low_half = 0xffffffff;
  using Exact::Exact;

  static Scalar factor(const Modulus& modulus, u64 w) { return {all(modulus.multiply(w, low_half)), V{}}; }
  static Varied twiddle(V m) { return {m, V{}}; }
  static Scalar negated(Scalar w) { return {prime - w.value, V{}}; }

  static V subtract(V x, V y) { return fixed(x - y, ordered(x), ordered(y)); }
  static V add(V x, V y) { return subtract(x, prime - y); }
  // With digits z0 to z3 of 32 bits, the product over R is its high word less z0·2^32 and z1·(2^32 - 1).
  static V times(V x, auto w) {
    using simd::multiply32;
    const V top = x >> 32, upper = w.value >> 32, first = multiply32(x, w.value);
    const V left = multiply32(top, w.value) + (first >> 32),
            second = multiply32(x, upper) + (left & low_half);
    V z = ordered(multiply32(top, upper) + (left >> 32) + (second >> 32));
    for (const V term : {first << 32, multiply32(second, all(low_half))}) z = fixed(z - term, z, z - term);
    return ordered(z);
  }
  static V lazy_times(V x, auto w) { return times(x, w); }

  static void butterfly(V& x, V& y, auto t) {
    const V low = ordered(x), high = ordered(times(y, t)), minus = prime - high;
    x = fixed(low - minus, low, minus), y = fixed(low - high, low, high);
  }
  static void inverse_butterfly(V& x, V& y, auto t) {
    const V low = ordered(x), high = ordered(y), minus = prime - high;
    x = fixed(low - minus, low, minus), y = times(fixed(low - high, low, high), t);
  }

 private:
  // To and from the form that `fixed` compares.
  static V ordered(V x) { return by_halves ? x ^ u64(1) << 63 : x; }
  // A difference, plus n if x is below y.
  static V fixed(V difference, V x, V y) {
    if constexpr (by_halves) return difference - (V(Signed64(x) < Signed64(y)) & low_half);
    return x < y ? difference + prime : difference;
  }
};

// Makes Kernel<Arithmetic>(modulus, more...) with the fastest butterflies modulo an odd number.
template <class Base, template <class> class Kernel>
std::unique_ptr<Base> with_butterflies(const Modulus& modulus, const auto&... more) {
  const int bits = modulus.bits();
  if (bits <= 30) return std::make_unique<Kernel<Integers<Lazy<Words32>>>>(modulus, more...);
  if (bits == 31) return std::make_unique<Kernel<Integers<Exact<Words32, true>>>>(modulus, more...);
  if (bits == 32) return std::make_unique<Kernel<Integers<Exact<Words32>>>>(modulus, more...);
  if constexpr (has_fifty_bits)
    if (bits <= 50) return std::make_unique<Kernel<Fifty>>(modulus, more...);
  if (bits <= 60) return std::make_unique<Kernel<Sixty>>(modulus, more...);
  if constexpr (simd::has_multiply32)
    if (modulus.n == Goldilocks::prime)
      return std::make_unique<Kernel<Integers<Goldilocks>>>(modulus, more...);
  return std::make_unique<Kernel<Integers<Exact<Words64>>>>(modulus, more...);
}

}  // namespace
}  // namespace mulacc::transforms
