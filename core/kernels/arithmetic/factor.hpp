// Vectors of residues times a constant, by Shoup's method. For files built for one instruction set only.
#pragma once

#include "arithmetic/modulus.hpp"
#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA {

// With w' = floor(w·2^k / n) and q = floor(x·w' / 2^k), x·w - q·n lies in [0, 2n) for any x below 2^k.
class Factor {
 public:
  Factor(const Modulus& modulus, u64 w) : n_(modulus.n), w_(w), quotient_(modulus.quotient(w)) {}

  // x·w mod n, for any x and any n that fit a lane.
  simd::U64 operator()(simd::U64 x) const {
    const simd::U64 zero{}, n = zero + n_;
    if (n_ == 0) return x * w_;
    const simd::U64 q = simd::multiply64(x, zero + quotient_).high;
    if (n_ >> 63 == 0) return below(x * w_ - q * n_, n);
    const simd::Wide<simd::U64> product = simd::multiply64(x, zero + w_), multiple = simd::multiply64(q, n);
    const simd::U64 r = product.low - multiple.low;
    const simd::U64 carry = product.high - multiple.high + simd::U64(product.low < multiple.low);
    return ((carry != 0) | (r >= n)) ? r - n : r;
  }

  simd::U32 operator()(simd::U32 x) const {
    const simd::U64 pairs = simd::U64(x);
    return simd::U32(times32(pairs) | times32(pairs >> 32) << 32);
  }

  // The high half of an unsigned product is that of the signed one, plus each factor where the other is
  // large.
  simd::U16 operator()(simd::U16 x) const {
    if (n_ >> 15) return in_halves<u32>(x);
    const simd::U16 zero{}, quotient = zero + u16(quotient_ >> 48);
    const simd::U16 q = simd::high16(x, quotient) + (x & -(quotient >> 15)) + (quotient & -(x >> 15));
    return below(x * u16(w_) - q * u16(n_), zero + u16(n_));
  }
  simd::Vector<u8> operator()(simd::Vector<u8> x) const { return in_halves<u16>(x); }

  // The low 32 bits of each lane times w, mod n, for n ≤ 2^32.
  simd::U64 times32(simd::U64 x) const {
    const simd::U64 zero{};
    if (n_ >> 32) return simd::multiply32(x, zero + w_) & 0xffffffff;
    const simd::U64 q = simd::multiply32(x, zero + (quotient_ >> 32)) >> 32;
    return below(simd::multiply32(x, zero + w_) - simd::multiply32(q, zero + n_), zero + n_);
  }

 private:
  // From [0, 2n) to [0, n), for n up to half the lane's range.
  template <class V>
  static V below(V r, V n) {
    return r - n < r ? r - n : r;
  }

  // Even and odd lanes in turn, each in a lane of twice the width.
  template <class Double, class V>
  V in_halves(V x) const {
    using Pairs = simd::Vector<Double>;
    constexpr int k = 4 * sizeof(Double);
    const auto times = [&](Pairs y) {
      const Pairs q = y * Double(quotient_ >> (64 - k)) >> k;
      return below(y * Double(w_) - q * Double(n_), Pairs{} + Double(n_));
    };
    return V(times(Pairs(x) & Double((1 << k) - 1)) | times(Pairs(x) >> k) << k);
  }

  u64 n_, w_, quotient_;
};

}  // namespace mulacc::MULACC_ISA
