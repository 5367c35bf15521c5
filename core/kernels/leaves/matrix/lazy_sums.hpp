// Sums of products that are reduced late. Each is a few parts, worth part[i]·2^shift(i) in all.
#pragma once

#include <utility>

#include "arithmetic/factor.hpp"

namespace mulacc::MULACC_ISA {

// No part overflows within this many products: each adds less than 2^54.
constexpr Index lazy_terms = 1024;

// x in `x_limbs` limbs of `x_bits` bits, and y in limbs of 32.
template <int x_limbs, int x_bits, int y_limbs>
struct SplitSum {
  static constexpr int parts = x_limbs * y_limbs;
  static constexpr int shift(int i) { return i % x_limbs * x_bits + i / x_limbs * 32; }
  simd::U64 part[parts];

  void add(simd::U64 x, simd::U64 y) {
    for (int i = 0; i < parts; ++i) {
      simd::U64 limb = x >> i % x_limbs * x_bits;
      if (i % x_limbs < x_limbs - 1) limb &= (1 << x_bits) - 1;
      part[i] += simd::multiply32(limb, y >> i / x_limbs * 32);
    }
  }
};

// x and y in limbs of 52 bits.
template <int limbs>
struct FusedSum {
  static constexpr int parts = limbs + 1;
  static constexpr int shift(int i) { return 52 * i; }
  simd::U64 part[parts];

  void add(simd::U64 x, simd::U64 y) {
    low(0, x, y), high(1, x, y);
    if constexpr (limbs == 2) {
      low(1, x >> 52, y), high(2, x >> 52, y);
      low(1, x, y >> 52), high(2, x, y >> 52);
      low(2, x >> 52, y >> 52);
    }
  }

 private:
  void low(int i, simd::U64 x, simd::U64 y) { part[i] = simd::add_low52(part[i], x, y); }
  void high(int i, simd::U64 x, simd::U64 y) { part[i] = simd::add_high52(part[i], x, y); }
};

// Turns a sum into alpha times its value, modulo n.
template <class Sum>
class Reduction {
 public:
  Reduction(const Modulus& modulus, u64 alpha)
      : Reduction(modulus, alpha, std::make_integer_sequence<int, Sum::parts>()) {}

  [[gnu::noinline]] simd::U64 operator()(const Sum sum) const {
    simd::U64 total = factors_[0](sum.part[0]);
    for (int i = 1; i < Sum::parts; ++i)
      total = simd::add_mod(total, factors_[i](sum.part[i]), simd::U64{} + n_);
    return total;
  }

 private:
  template <int... i>
  Reduction(const Modulus& modulus, u64 alpha, std::integer_sequence<int, i...>)
      : n_(modulus.n),
        factors_{{modulus, modulus.multiply(alpha, modulus.reduce(u128(1) << Sum::shift(i)))}...} {}

  u64 n_;
  Factor factors_[Sum::parts];
};

}  // namespace mulacc::MULACC_ISA
