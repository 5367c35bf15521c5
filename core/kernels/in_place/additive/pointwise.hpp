// The product at one point in each lane. A value has a word for each plane, and so is a polynomial over
// GF(2^64) modulo the polynomial of the coefficients' field.
#pragma once

#include "in_place/additive/lanes.hpp"

namespace mulacc::MULACC_ISA::additive_fft {

// Sums of products, not yet reduced.
using Sums = simd::EvenAndOdd<U64>;

inline void operator^=(Sums& x, const Sums& y) { x.even ^= y.even, x.odd ^= y.odd; }

constexpr int longest_classical = simd::carryless_bytes == 64 ? 8 : 4;

// z[0..2n − 1) = x·y, for n = count ≤ most.
template <int most = longest_classical>
inline void classical(Sums* z, const U64* x, const U64* y, int count) {
  if constexpr (most > 1)
    if (count < most) return classical<most - 1>(z, x, y, count);
  using Part = simd::Vector<u64, simd::carryless_bytes / 8>;
  for (int at = 0; at < simd::bytes; at += sizeof(Part)) {
    const auto part = [&](const U64& v) { return (Part*)((const u8*)&v + at); };
#pragma GCC unroll 15
    for (int s = 0; s < 2 * most - 1; ++s) {
      Part even{}, odd{};
#pragma GCC unroll 8
      for (int i = 0; i < most; ++i) {
        if (i > s || s - i >= most) continue;
        const auto products = simd::carryless_lanes(*part(x[i]), *part(y[s - i]));
        even ^= products.even, odd ^= products.odd;
      }
      *part(z[s].even) = even, *part(z[s].odd) = odd;
    }
  }
}

// z[0..2n) = x·y, with 6n + 64 vectors of scratch.
inline void karatsuba(Sums* z, const U64* x, const U64* y, int n, U64* scratch, Counts& counts) {
  if (n <= longest_classical) {
    classical(z, x, y, n), z[2 * n - 1] = Sums{U64{}, U64{}};
    counts.mul += n * n * lanes, counts.add += (n - 1) * (n - 1) * lanes;
    return;
  }
  const int low = (n + 1) / 2, high = n - low;
  U64 *u = scratch, *v = u + low, *rest = u + 6 * low;
  Sums* middle = reinterpret_cast<Sums*>(v + low);
  u[low - 1] = x[low - 1], v[low - 1] = y[low - 1];
  for (int i = 0; i < high; ++i) u[i] = x[i] ^ x[low + i], v[i] = y[i] ^ y[low + i];
  karatsuba(middle, u, v, low, rest, counts);
  karatsuba(z, x, y, low, rest, counts);
  karatsuba(z + 2 * low, x + low, y + low, high, rest, counts);
  for (int i = 0; i < low; ++i) {
    Sums both = z[low + i], first = middle[i], second = middle[low + i];
    both ^= z[2 * low + i], first ^= z[i];
    if (3 * low + i < 2 * n) second ^= z[3 * low + i];
    first ^= both, second ^= both;
    z[low + i] = first, z[2 * low + i] = second;
  }
  counts.add += (4 * high + 3 * low) * lanes;
}

// Reduces z[0..count) to its first n terms, where y^n is the sum of the powers in `tail`.
inline void reduce_planes(U64* z, int count, int n, std::span<const int> tail, Counts& counts) {
  for (int i = count - 1; i >= n; --i) {
    const U64 top = z[i];
    for (const int exponent : tail) z[i - n + exponent] ^= top;
  }
  counts.add += (count - n) * tail.size() * lanes;
}

// sum = x·y, plus itself if `keep`, for `points` values of n planes. It takes 12n + 64 vectors of scratch.
inline void multiply_values(const WordField& field, std::span<const int> tail, U64* sum, const U64* x,
                            const U64* y, bool keep, Index points, int n, U64* scratch, Counts& counts) {
  const Multiplier times(field);
  U64* z = scratch;
  Sums* sums = reinterpret_cast<Sums*>(z + 2 * n);
  for (Index point = 0; point < points; ++point, sum += n, x += n, y += n) {
    karatsuba(sums, x, y, n, scratch + 6 * n, counts);
    for (int i = 0; i < 2 * n - 1; ++i) z[i] = times.reduce(sums[i]);
    reduce_planes(z, 2 * n - 1, n, tail, counts);
    for (int i = 0; i < n; ++i) sum[i] = keep ? sum[i] ^ z[i] : z[i];
  }
  counts.add += keep * points * n * lanes;
}

// x ← weight·alpha·x for such values, with 2n vectors of scratch.
inline void scale_values(const WordField& field, const Coefficients& by, U64* x, Index points, int n, U64* z,
                         Counts& counts) {
  const Multiplier times(field);
  const U64 weight = U64{} + field.weight;
  for (Index i = 0; i < points * n; ++i) x[i] = times(x[i], weight);
  counts.sca += points * n * lanes;
  if (by.alpha.back() == 0) return;
  for (Index point = 0; point < points; ++point, x += n) {
    std::fill_n(z, 2 * n, U64{});
    for (const int exponent : by.alpha)
      for (int i = 0; i < n; ++i) z[exponent + i] ^= x[i];
    counts.add += by.alpha.size() * n * lanes;
    reduce_planes(z, n + by.alpha.back(), n, by.tail, counts);
    std::copy_n(z, n, x);
  }
}

}  // namespace mulacc::MULACC_ISA::additive_fft
