// Scalar arithmetic modulo any n from 2 to 2^64.
#pragma once

#include <bit>
#include <utility>

#include "engine/view.hpp"

namespace mulacc {

// 1 / odd, modulo 2^64.
inline u64 word_inverse(u64 odd) {
  u64 inverse = odd;  // right to 3 bits, and each of Newton's steps doubles that
  for (int step = 0; step < 5; ++step) inverse *= 2 - odd * inverse;
  return inverse;
}

class Modulus {
 public:
  // 2^64 is passed as 0.
  explicit Modulus(u64 n) : n(n), shift_(n ? std::countl_zero(n) : 0), normal_(n << shift_) {
    if (n) reciprocal_ = u64(~u128(0) / normal_);
  }

  u64 n;

  u64 largest() const { return n - 1; }
  int bits() const { return std::bit_width(largest()); }

  u64 subtract(u64 x, u64 y) const { return x - y + (x < y ? n : 0); }
  u64 add(u64 x, u64 y) const { return subtract(x, n - y); }
  u64 negate(u64 x) const { return x ? n - x : 0; }
  u64 multiply(u64 x, u64 y) const { return n ? divide(u128(x << shift_) * y).remainder >> shift_ : x * y; }

  // x mod n, for x < n·2^64.
  u64 reduce_short(u128 x) const { return n ? divide(x << shift_).remainder >> shift_ : u64(x); }
  // x mod n, for any x.
  u64 reduce(u128 x) const { return reduce_short(u128(reduce_short(x >> 64)) << 64 | u64(x)); }

  u64 power(u64 x, u64 exponent) const {
    u64 result = 1;
    for (; exponent; exponent >>= 1, x = multiply(x, x))
      if (exponent & 1) result = multiply(result, x);
    return result;
  }

  // Of a unit, by Euclid's algorithm. Its cofactors alternate in sign, so only their magnitudes are kept.
  u64 invert(u64 x) const {
    if (!n) return word_inverse(x);
    u64 larger = n, before = 0, cofactor = 1;
    bool minus = false;
    for (; x > 1; minus = !minus) {
      before = std::exchange(cofactor, before + larger / x * cofactor);
      larger = std::exchange(x, larger % x);
    }
    return minus ? n - cofactor : cofactor;
  }

  // floor(w·2^64 / n), for w < n: Shoup's companion of a constant factor.
  u64 quotient(u64 w) const { return n ? divide(u128(w << shift_) << 64).quotient : w; }

 private:
  struct Division {
    u64 quotient, remainder;
  };

  // Möller and Granlund's division by an invariant word, for x < normal_·2^64.
  Division divide(u128 x) const {
    const u128 estimate = u128(reciprocal_) * u64(x >> 64) + x;
    u64 q = u64(estimate >> 64) + 1, r = u64(x) - q * normal_;
    const u64 over = -u64(r > u64(estimate));
    q += over, r += over & normal_;
    if (r >= normal_) [[unlikely]]
      ++q, r -= normal_;
    return {q, r};
  }

  int shift_;
  u64 normal_, reciprocal_ = 0;
};

}  // namespace mulacc
