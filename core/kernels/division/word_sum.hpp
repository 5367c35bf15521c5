#pragma once

#include "rings/word.hpp"

namespace mulacc::division {

// A sum of up to 2^32 products of words, reduced once.
class WordSum {
 public:
  void add(u64 x, u64 y) { carries_ += __builtin_add_overflow(sum_, u128(x) * y, &sum_); }
  void twice() { carries_ = 2 * carries_ + u64(sum_ >> 127), sum_ <<= 1; }

  u64 modulo(const Modulus& modulus) const {
    u64 high = u64(sum_ >> 64);
    if (carries_ || high > modulus.largest()) high = modulus.reduce_short(u128(carries_) << 64 | high);
    return modulus.reduce_short(u128(high) << 64 | u64(sum_));
  }

 private:
  u128 sum_ = 0;
  u64 carries_ = 0;
};

}  // namespace mulacc::division
