// Modular arithmetic on vectors. R is 2^bits, the size of a word.
//
// Each kind has exact operations on [0, n), for any n that it takes, and the butterflies of a
// transform, which keep values in a "forward" range on the way down and a "backward" range on the
// way up. A residue must `enter` the first and `leave` the second, and a butterfly's caller must `tame`
// some values. That is for floating.hpp: the ranges here include [0, n), and the butterflies keep them.
#pragma once
#include <memory>

#include "arithmetic/modulus.hpp"
#include "domains/simd/floating.hpp"

namespace mulacc::transforms {
namespace {

// A multiplier w with floor(w R / n). A uniform one is the same in every lane.
template <class V, bool uniform>
struct Factor {
  V value, quotient;
};

template <class Words>
struct Modular : Words {
  using V = typename Words::V;
  using Scalar = Factor<V, true>;
  using Varied = Factor<V, false>;
  // Products of two residues are divided by 2 to this power, and a `twiddle` is made from one times that.
  static constexpr int divided_bits = Words::bits;
  static constexpr bool floats = false;

  V n, n_inverse;  // 1 / n modulo R, where n is odd

  explicit Modular(const Modulus& modulus)
      : n(Words::all(modulus.n)), n_inverse(Words::all(word_inverse(modulus.n))) {}

  static Scalar factor(const Modulus& modulus, u64 w) {
    return {Words::all(w), Words::all(modulus.quotient(w) >> (64 - Words::bits))};
  }
  // From m = w R mod n, which is not 0: w R = quotient * n + m.
  Varied twiddle(V m) const {
    const V quotient = Words::low(-m, n_inverse);
    return {Words::high_by_scalar(quotient, n) + 1, quotient};
  }
  Scalar negated(Scalar w) const { return {n - w.value, ~w.quotient}; }
  static V enter(V x) { return x; }
  static V tame(V x) { return x; }

  template <bool uniform>
  static V estimate(V x, Factor<V, uniform> w) {
    return uniform ? Words::high_by_scalar(x, w.quotient) : Words::high(x, w.quotient);
  }
  // What Montgomery's reduction subtracts from the high word of a number with this low word.
  V excess(V low) const { return Words::high_by_scalar(Words::low(low, n_inverse), n); }
};

// What follows from either kind's `times`, `subtract` and `settle`.
template <class Kind>
struct Integers : Kind {
  using V = typename Kind::V;
  using Kind::Kind, Kind::twiddle;

  typename Kind::Varied twiddle(V m, auto by) const { return twiddle(this->times(m, by)); }
  V product(V x, V y) const { return this->subtract(Kind::high(x, y), this->excess(Kind::low(x, y))); }
  V leave(V x, auto w) const { return this->times(x, w); }
  V block_factor(V x) const { return this->settle(x); }
  V block_factor(V x, auto z) const { return this->times(x, z); }
};

// For n < R / 4, with Harvey's lazy butterflies: forward is [0, 4n), and backward [0, 2n).
template <class Words>
struct Lazy : Modular<Words> {
  using V = typename Words::V;
  using Modular<Words>::n;

  V twice;

  explicit Lazy(const Modulus& modulus) : Modular<Words>(modulus), twice(n + n) {}

  static V min(V x, V y) { return x < y ? x : y; }
  // From [0, 2 bound) to [0, bound).
  static V shrink(V x, V bound) { return min(x, x - bound); }
  // Shoup's product, from [0, R) to [0, 2n).
  V lazy_times(V x, auto w) const { return Words::low_difference(x, w.value, this->estimate(x, w), n); }

  V add(V x, V y) const { return shrink(x + y, n); }
  V subtract(V x, V y) const { return min(x - y, x - y + n); }
  V times(V x, auto w) const { return shrink(lazy_times(x, w), n); }
  V settle(V forward) const { return shrink(shrink(forward, twice), n); }

  void butterfly(V& x, V& y, auto t) const {
    const V low = shrink(x, twice), high = lazy_times(y, t);
    x = low + high;
    y = low - high + twice;
  }
  void inverse_butterfly(V& x, V& y, auto t) const {
    const V difference = x - y + twice;
    x = add_backward(x, y);
    y = lazy_times(difference, t);
  }
  V add_backward(V x, V y) const { return shrink(x + y, twice); }

  // a * b modulo x^lanes - z, given z * a as `wrapped`, all in [0, n). A lane sums at most 16 products below
  // n^2, which is under 4n R. `reduce_sum` divides that by R, into the backward range.
  Wide<V> block_sum(V wrapped, V a, const typename Words::T* b) const {
    return Words::convolve(wrapped, a, b);
  }
  V reduce_sum(Wide<V> sum) const {
    return shrink(shrink(sum.high, twice) + n - this->excess(sum.low), twice);
  }
};

// For any n up to R, which is stored as 0. Every range is [0, n). With `spare_bit`, n is below R / 2, so that
// the top bit of a difference is its sign.
template <class Words, bool spare_bit = false>
struct Exact : Modular<Words> {
  using V = typename Words::V;
  using Modular<Words>::n;
  using Modular<Words>::Modular;

  V subtract(V x, V y) const {
    return spare_bit ? simd::raise_negative(x - y, n) : simd::subtract_mod(x, y, n);
  }
  V add(V x, V y) const { return subtract(x, n - y); }
  // For any x < R. With x * quotient = q R + f, the remainder x w - (q + 1) n lies in [-n, n) and
  // in [f - R, f), so its low word is at least f exactly when it is negative.
  V times(V x, auto w) const {
    const V remainder = x * w.value - this->estimate(x, w) * n, below = remainder - n;
    if constexpr (spare_bit) return simd::raise_negative(below, n);
    return below >= x * w.quotient ? remainder : below;
  }
  V lazy_times(V x, auto w) const { return times(x, w); }
  V settle(V x) const { return x; }

  void butterfly(V& x, V& y, auto t) const {
    const V high = times(y, t);
    y = subtract(x, high);
    x = add(x, high);
  }
  void inverse_butterfly(V& x, V& y, auto t) const {
    const V difference = subtract(x, y);
    x = add(x, y);
    y = times(difference, t);
  }
  V add_backward(V x, V y) const { return add(x, y); }

  // As Lazy's. There are fewer carries than lanes, and so fewer than n.
  Wide<V> block_sum(V wrapped, V a, const typename Words::T* b) const {
    V low{}, high{}, carries{};
    Words::template for_shifts<Words::lanes>(wrapped, a, [&](Index j, V shifted) {
      const V term = shifted * b[j];
      low += term;
      carries = low < term ? carries + 1 : carries;
      high = add(high, Words::high_by_scalar(shifted, Words::all(b[j])));
    });
    return {low, add(high, carries)};
  }
  V reduce_sum(Wide<V> sum) const { return subtract(sum.high, this->excess(sum.low)); }
};

// For a power of two up to R, which has no transforms.
template <class Words>
struct Wrapping : Words {
  using V = typename Words::V;
  using Scalar = Factor<V, true>;
  using Varied = Factor<V, false>;
  static constexpr int divided_bits = 0;

  V n, mask;

  explicit Wrapping(const Modulus& modulus) : n(Words::all(modulus.n)), mask(n - 1) {}

  static Scalar factor(const Modulus&, u64 w) { return {Words::all(w), V{}}; }
  V add(V x, V y) const { return (x + y) & mask; }
  V subtract(V x, V y) const { return (x - y) & mask; }
  V times(V x, auto w) const { return x * w.value & mask; }
};

// Whether moduli below 2^50 have an arithmetic of their own.
constexpr bool has_fifty_bits = simd::has_multiply52 || simd::has_fused;
using Fifty = std::conditional_t<simd::has_multiply52, Integers<Lazy<Words52>>, Floating<Vectors<u64, V64>>>;

// Makes Kernel<Arithmetic>(modulus) with the fastest arithmetic for words of this many bytes.
template <class Base, template <class> class Kernel>
std::unique_ptr<Base> with_arithmetic(const Modulus& modulus, Index bytes) {
  if (bytes == 4 && modulus.largest() < (1 << 30) - 1)
    return std::make_unique<Kernel<Integers<Lazy<Words32>>>>(modulus);
  if (bytes == 4) return std::make_unique<Kernel<Integers<Exact<Words32>>>>(modulus);
  if constexpr (has_fifty_bits)
    if (modulus.largest() < (u64(1) << 50) - 1) return std::make_unique<Kernel<Fifty>>(modulus);
  return std::make_unique<Kernel<Integers<Exact<Words64>>>>(modulus);
}

}  // namespace
}  // namespace mulacc::transforms
