// The sum Σ y/p of the explicit Chinese remainder theorem, in fixed point, for primes that come one by one.
#pragma once
#include "arithmetic/modulus.hpp"
#include "engine/elements.hpp"

namespace mulacc::transforms {

// Each term is low by less than 2^-bits + 2^-12. The residues y are a C array of words of 4 or 8 bytes.
template <class Sum, int bits>
struct Fractions {
  static void add(Sum* __restrict sums, const View& residues, const Modulus& p) {
    const int shift = p.bits() - 15;
    const u16 reciprocal = u16(p.quotient(u64(1) << shift) >> (64 - 29));
    const auto add = [&, count = residues.cols](const auto* __restrict y) {
      for (Index j = 0; j < count; ++j)
        sums[j] += Sum(u16(u32(u16(y[j] >> shift)) * reciprocal >> 16) >> (13 - bits));
    };
    residues.width == 4 ? add(residues.as<u32>()) : add(residues.as<u64>());
  }

  static void write_floors(const View& words, const Sum* __restrict sums) {
    const auto write = [&, count = words.cols](auto* __restrict floors) {
      for (Index j = 0; j < count; ++j) floors[j] = sums[j] >> bits;
    };
    words.width == 4 ? write(words.as<u32>()) : write(words.as<u64>());
  }
};

using Sixteenths = Fractions<u8, 4>;

}  // namespace mulacc::transforms
