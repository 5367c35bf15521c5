// The arithmetic of arithmetic.hpp in doubles, for n below 2^50, where the multiplier takes only 32 bits.
#pragma once
#include <bit>

#include "arithmetic/modulus.hpp"
#include "domains/simd/words.hpp"

namespace mulacc::transforms {
namespace {

// Residues come and go as integers. Within a transform, and in a factor, a lane holds the bits of a double
// that is a whole number of either sign. Every result is exact: a product's rounding error is recovered by a
// fused multiply-add, and only quotients are estimates. Rounding must be to nearest.
//
// Bounds below are in units of n. The forward range is 2, and the backward one 0.9. Butterflies do not
// reduce: their caller tames one input of four on the way down, and the two sums of four on the way up.
template <class Words>
struct Floating : Words {
  using V = typename Words::V;
  using F = simd::Vector<double, Words::lanes>;
  // A multiplier of at most 1/2, and that over n to within 3·2^-55.
  struct Varied {
    V value, quotient;
  };
  using Scalar = Varied;
  static constexpr int bits = 64, divided_bits = 0;
  static constexpr bool floats = true;

  V n;

  explicit Floating(const Modulus& modulus)
      : n(Words::all(modulus.n)),
        n_(F{} + double(modulus.n)),
        reciprocal_(1 / n_),
        entry_(F{} + (0x1p52 + 2 * double(modulus.n))) {}

  static Scalar factor(const Modulus& modulus, u64 w) {
    const double centred = double(std::int64_t(w > modulus.n / 2 ? w - modulus.n : w));
    return {V(F{} + centred), V(F{} + centred / double(std::int64_t(modulus.n)))};
  }
  Varied twiddle(V w) const { return whole_factor(enter(w)); }
  Varied twiddle(V w, Varied by) const { return whole_factor(lazy_times(enter(w), by)); }
  static Scalar negated(Scalar w) { return {V(-F(w.value)), V(-F(w.quotient))}; }

  V subtract(V x, V y) const { return simd::raise_negative(x - y, n); }
  V add(V x, V y) const { return subtract(x, n - y); }
  // For any x < 2^52.
  V times(V x, Varied w) const { return leave(enter(x), w); }
  V product(V x, V y) const { return times(x, twiddle(y)); }

  // The integer x, less 2n.
  V enter(V x) const { return V(F(x | std::bit_cast<u64>(0x1p52)) - entry_); }
  V leave(V x, Varied w) const { return residue(lazy_times(x, w)); }
  V settle(V x) const { return residue(tame(x)); }
  // From below 2^52 to 1/2.
  V tame(V x) const { return V(simd::fused(-rounded(F(x), reciprocal_), n_, F(x))); }
  // From k < 4 to 1/2 + 3k/32, or from below 2^52 to 7/8.
  V lazy_times(V x, Varied w) const {
    const F high = F(x) * F(w.value), low = simd::fused(F(x), F(w.value), -high);
    return V(simd::fused(-rounded(F(x), F(w.quotient)), n_, high) + low);
  }

  void butterfly(V& x, V& y, Varied t) const {
    const F high = F(lazy_times(y, t));
    y = V(F(x) - high);
    x = V(F(x) + high);
  }
  void inverse_butterfly(V& x, V& y, Varied t) const {
    const F difference = F(x) - F(y);
    x = V(F(x) + F(y));
    y = lazy_times(V(difference), t);
  }
  V add_backward(V x, V y) const { return tame(V(F(x) + F(y))); }

  V block_factor(V x) const { return tame(x); }
  V block_factor(V x, Varied z) const { return lazy_times(x, z); }
  // The sum is below 2^101, so beside `grid` it is rounded to multiples of 2^50. What each step loses is
  // summed apart.
  Wide<V> block_sum(V wrapped, V a, const u64* b) const {
    static_assert(Words::lanes <= 4);
    constexpr double grid = 0x3p101;
    F high = F{} + grid, low{};
    Words::template for_shifts<Words::lanes>(wrapped, a, [&](Index j, V shifted) {
      const F factor = F(Words::all(b[j])), before = high;
      high = simd::fused(F(shifted), factor, before);
      const F lost = simd::fused(F(shifted), factor, before - high);
      low = j ? low + lost : lost;
    });
    return {V(low), V(high - grid)};
  }
  V reduce_sum(Wide<V> sum) const { return tame(V(F(tame(sum.high)) + F(sum.low))); }

 private:
  static constexpr double rounder = 0x3p51;

  // The integer nearest to x·y, which is at most 2^51.
  static F rounded(F x, F y) { return simd::fused(x, y, F{} + rounder) - rounder; }
  Varied whole_factor(V x) const {
    const V w = tame(x);
    return {w, V(F(w) * reciprocal_)};
  }
  // From (-1, 1) to an integer in [0, n).
  V residue(V x) const { return simd::raise_negative(V(F(x) + rounder) - std::bit_cast<u64>(rounder), n); }

  F n_, reciprocal_, entry_;
};

}  // namespace
}  // namespace mulacc::transforms
