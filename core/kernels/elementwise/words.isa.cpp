// Products of two variables modulo a word, odd or even, in the narrowest lanes that serve it.
#include <bit>

#include "elementwise/lanes.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using simd::U16, simd::U32, simd::U64;

// From [0, 2 bound) to [0, bound), for a bound up to half of a lane's range.
template <class V>
V below(V x, V bound) {
  if constexpr (std::is_integral_v<V>)
    return std::min(x, x - bound);
  else
    return simd::raise_negative(x - bound, bound);
}

// Möller and Granlund's remainder of the two words (high, low) by a d whose top bit is set, for high < d.
// (q1, q0) is high times d's reciprocal, plus those two words.
template <class V>
V remainder(V low, V q1, V q0, V d) {
  V r = low - q1 * d - d;
  r = r > q0 ? r + d : r;
  return r - d < r ? r - d : r;
}

template <class T>
struct PowerOfTwo {
  using Word = T;
  using V = simd::Vector<T>;
  explicit PowerOfTwo(u64 n) : mask(V{} + T(n - 1)) {}
  V multiply_add(V w, V x, V y) const { return (w + x * y) & mask; }
  V mask;
};

// Barrett's method for n < 2^b, with b ≤ 14. The product's top 15 bits are short of it by less than n, and
// the reciprocal adds less than 1/2 to the quotient's error. So the remainder is below 3n, and with w below
// 4n.
struct Short {
  using Word = u16;
  using V = U16;
  explicit Short(u64 modulus)
      : shift(std::max(2 * int(std::bit_width(modulus)) - 15, 0)),
        n(V{} + u16(modulus)),
        reciprocal(V{} + u16((u64(1) << (shift + 16)) / modulus)),
        large(-(reciprocal >> 15)) {}

  V multiply_add(V w, V x, V y) const {
    const V low = x * y, top = simd::high16(x, y) << 1 << (15 - shift) | low >> shift;
    const V q = simd::high16(top, reciprocal) + (top & large);
    return below(below(low - q * n + w, n + n), n);
  }

  int shift;
  V n, reciprocal, large;  // `large` makes up for a reciprocal that is negative as a signed word
};

// For n < 2^31. A sum is kept below n·2^32, in the even lanes and the odd ones. Two products are less than
// that.
struct Narrow {
  using Word = u32;
  using V = U32;
  using Sum = simd::EvenAndOdd<U64>;
  explicit Narrow(u64 modulus)
      : shift(std::countl_zero(u32(modulus))),
        n(V{} + u32(modulus)),
        d(n << shift),
        limit(V(U64{} + (modulus << 32))),
        reciprocal(U64{} + u32(~u64(0) / (modulus << shift))) {}

  V multiply_add(V w, V x, V y) const { return below(reduce(add(Sum{U64{}, U64{}}, x << shift, y)) + w, n); }

  Sum start(V w) const { return {U64(w) & 0xffffffff, U64(w) >> 32}; }
  Sum add(Sum sum, V x, V y) const {
    return {sum.even + simd::multiply32(U64(x), U64(y)),
            sum.odd + simd::multiply32(high(U64(x)), high(U64(y)))};
  }
  Sum tame(Sum sum) const { return {U64(below(V(sum.even), limit)), U64(below(V(sum.odd), limit))}; }
  V finish(Sum sum) const { return reduce({sum.even << shift, sum.odd << shift}); }

  // Of a sum that is shifted as d is.
  V reduce(Sum u) const {
    const Sum q{u.even + simd::multiply32(high(u.even), reciprocal),
                u.odd + simd::multiply32(high(u.odd), reciprocal)};
    return remainder(halves<0>(u), halves<1>(q), halves<0>(q), d) >> shift;
  }
  static U64 high(U64 x) {
    return U64(simd::shuffle<[](int i) { return i | 1; }>(V(x), V(x)));
  }
  template <int half>
  static V halves(Sum x) {
    return simd::shuffle<[](int i) { return (i & 1 ? simd::lanes<u32> + i - 1 : i) + half; }>(V(x.even),
                                                                                              V(x.odd));
  }

  int shift;
  V n, d, limit;
  U64 reciprocal;
};

// For any n < 2^64. The high word of a sum is kept below n.
struct Long {
  using Word = u64;
  using V = std::conditional_t<simd::has_multiply32, U64, u64>;
  using Sum = simd::Wide<V>;
  explicit Long(u64 modulus)
      : shift(std::countl_zero(modulus)),
        n(V{} + modulus),
        d(n << shift),
        reciprocal(V{} + u64(~u128(0) / (modulus << shift))) {}

  V multiply_add(V w, V x, V y) const { return simd::add_mod(reduce(product(x << shift, y)), w, n); }

  Sum start(V w) const { return {w, V{}}; }
  Sum add(Sum sum, V x, V y) const {
    const Sum term = product(x, y);
    const V low = sum.low + term.low;
    return {low, simd::add_mod(sum.high, low < term.low ? term.high + 1 : term.high, n)};
  }
  Sum tame(Sum sum) const { return sum; }
  V finish(Sum sum) const {
    return reduce({sum.low << shift, sum.high << shift | sum.low >> 1 >> (63 - shift)});
  }

  V reduce(Sum u) const {
    const Sum q = product(u.high, reciprocal);
    const V q0 = q.low + u.low, q1 = q.high + u.high;
    return remainder(u.low, q0 < u.low ? q1 + 1 : q1, q0, d) >> shift;
  }
  static simd::Wide<U64> product(U64 x, U64 y) { return simd::multiply64(x, y); }
  static simd::Wide<u64> product(u64 x, u64 y) { return {x * y, u64(u128(x) * y >> 64)}; }

  int shift;
  V n, d, reciprocal;
};

// With n of b bits, from 34 to 61, a single product has no carries. Its top is ⌊x·y / 2^(b-2)⌋, and the
// reciprocal ⌊2^(b+62) / n⌋: both are below 2^63, and each costs Barrett's quotient less than 1/2. Leaving
// out the product of their low halves costs less than 1. So the remainder is below 3n, and with w below 4n.
struct Roomy : Long {
  explicit Roomy(u64 modulus)
      : Long(modulus), dropped(62 - shift), scaled(V{} + u64((u128(1) << (dropped + 64)) / modulus)) {}

  template <class W>
  W multiply_add(W w, W x, W y) const {
    W r;
    if constexpr (std::is_integral_v<W>) {
      const u128 z = u128(x) * y;
      r = u64(z) - product(W(z >> (dropped & 63)), scaled).high * n;
    } else {
      const auto times = [](W u, W v) { return simd::multiply32(u, v); };
      const W x1 = x >> 32, y1 = y >> 32, low = times(x, y), middle = times(x1, y) + times(x, y1);
      const W top = (times(x1, y1) << (64 - dropped)) + ((middle + (low >> 32)) >> (dropped - 32));
      const W top1 = top >> 32, scaled1 = scaled >> 32;
      const W q = times(top1, scaled1) + ((times(top1, scaled) + times(top, scaled1)) >> 32);
      r = low - times(q, n) + ((middle - times(q >> 32, n) - times(q, n >> 32)) << 32);
    }
    return below(below(r + w, n + n), n);
  }

  int dropped;
  V scaled;
};

}  // namespace

Strips* word_strips(const Ring& ring, u64 n, Index plane_bytes) {
  const auto with = [&]<class Arithmetic>(const Arithmetic& arithmetic) -> Strips* {
    return new Lanes<Arithmetic>(ring, plane_bytes, arithmetic);
  };
  const int bits = std::bit_width(n - 1);
  if ((n & (n - 1)) == 0) {
    if (bits <= 16) return bits <= 8 ? with(PowerOfTwo<u8>(n)) : with(PowerOfTwo<u16>(n));
    return bits <= 32 ? with(PowerOfTwo<u32>(n)) : with(PowerOfTwo<u64>(n));
  }
  if (bits <= 31) return bits <= 14 ? with(Short(n)) : with(Narrow(n));
  return 34 <= bits && bits <= 61 ? with(Roomy(n)) : with(Long(n));
}

}  // namespace mulacc::MULACC_ISA
