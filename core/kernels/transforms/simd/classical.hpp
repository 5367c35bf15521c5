// The classical polynomial product (alg:classicmul), on vectors.
//
// Residues are cut into limbs, whose products are summed in 64-bit lanes with no reduction. Each
// coefficient of c is then one combination of those sums, by powers of two modulo n.
#pragma once
#include "transforms/backend.hpp"
#include "transforms/simd/vector_lanes.hpp"

namespace mulacc::transforms {
namespace {

// A scheme says how a and b are cut, how one product is added to the `sums`, and how those are
// gathered into `parts`, of which part i has weight 2^shift(i).
#if defined(__AVX512IFMA__)
// Limbs of 52 bits. A part takes 3 * 256 terms below 2^52.
template <Index sum_count>
struct LimbProducts {
  static constexpr Index sums = sum_count, parts = sums < 3 ? sums : 3;
  static constexpr Index a_limbs = sums < 3 ? 1 : 2, b_limbs = a_limbs;
  static u64 a_limb(u64 x, Index i) { return x >> 52 * i; }
  static u64 b_limb(u64 x, Index i) { return x >> 52 * i; }
  static int shift(Index part) { return 52 * part; }

  static void add(V64* sum, const V64* a, const V64* b) {
    sum[0] = Words52::add_low(sum[0], a[0], b[0]);
    if constexpr (sums > 1) sum[1] = Words52::add_high(sum[1], a[0], b[0]);
    if constexpr (sums > 2) {
      sum[2] = Words52::add_low(sum[2], a[1], b[1]);
      sum[3] = Words52::add_low(sum[3], a[0], b[1]);
      sum[4] = Words52::add_high(sum[4], a[0], b[1]);
      sum[5] = Words52::add_low(sum[5], a[1], b[0]);
      sum[6] = Words52::add_high(sum[6], a[1], b[0]);
    }
  }
  static void gather(V64* sum) {
    if constexpr (sums > 2) {
      sum[1] += sum[3] + sum[5];
      sum[2] += sum[4] + sum[6];
    }
  }
};
using Narrow = LimbProducts<1>;
using Middle = LimbProducts<2>;
using Full = LimbProducts<7>;
constexpr int narrow_bits = 26, middle_bits = 52;
#elif defined(__AVX2__)
// Limbs of 32 bits in a and 24 in b, so that 256 products fit in a lane.
template <Index a_count, Index b_count>
struct LimbProducts {
  static constexpr Index a_limbs = a_count, b_limbs = b_count;
  static constexpr Index sums = a_limbs * b_limbs, parts = sums;
  static u64 a_limb(u64 x, Index i) { return x >> 32 * i; }
  static u64 b_limb(u64 x, Index i) { return b_limbs == 1 ? x : x >> 24 * i & 0xFFFFFF; }
  static int shift(Index part) { return 32 * (part / b_limbs) + 24 * (part % b_limbs); }

  static void add(V64* sum, const V64* a, const V64* b) {
    for (Index i = 0; i < sums; ++i) sum[i] += simd::multiply32(a[i / b_limbs], b[i % b_limbs]);
  }
  static void gather(V64*) {}
};
using Narrow = LimbProducts<1, 1>;
using Middle = LimbProducts<1, 2>;
using Full = LimbProducts<2, 3>;
constexpr int narrow_bits = 28, middle_bits = 32;
#else
// Whole residues, whose products are summed in one, two or three words with carries.
template <Index words>
struct LimbProducts {
  static constexpr Index a_limbs = 1, b_limbs = 1, sums = words, parts = words;
  static u64 a_limb(u64 x, Index) { return x; }
  static u64 b_limb(u64 x, Index) { return x; }
  static int shift(Index part) { return 64 * part; }

  static void add(V64* sum, const V64* a, const V64* b) {
    if constexpr (words == 1) {
      sum[0] += a[0] * b[0];
    } else {
      u128 total = u128(sum[1][0]) << 64 | sum[0][0];
      const bool carry = __builtin_add_overflow(total, u128(a[0][0]) * b[0][0], &total);
      sum[0] = V64{u64(total)};
      sum[1] = V64{u64(total >> 64)};
      if constexpr (words == 3) sum[2] += carry;
    }
  }
  static void gather(V64*) {}
};
using Narrow = LimbProducts<1>;
using Middle = LimbProducts<2>;
using Full = LimbProducts<3>;
constexpr int narrow_bits = 28, middle_bits = 60;
#endif

template <class Scheme>
[[gnu::flatten]] void classical_by(const Modulus& modulus, u64* c, const u64* a, Index m, const u64* b,
                                   Index n, u64 by) {
  using W = Exact<Words64>;
  // Enough vectors of c at once to hide the latency of their sums. More would add to the
  // products with the zeros on either side of b.
  constexpr Index vectors = W::lanes == 1 ? 1 : Scheme::sums < 3 ? 4 : W::lanes / 4;
  constexpr Index tile = vectors * W::lanes;

  u64 a_limbs[Scheme::a_limbs][classical_length];
  u64 b_limbs[Scheme::b_limbs][tile + classical_length + tile];
  for (Index l = 0; l < Scheme::a_limbs; ++l)
    for (Index i = 0; i < m; ++i) a_limbs[l][i] = Scheme::a_limb(a[i], l);
  for (Index l = 0; l < Scheme::b_limbs; ++l) {
    for (Index i = 0; i < tile; ++i) b_limbs[l][i] = b_limbs[l][tile + n + i] = 0;
    for (Index i = 0; i < n; ++i) b_limbs[l][tile + i] = Scheme::b_limb(b[i], l);
  }

  const W arithmetic(modulus);
  W::Scalar weights[Scheme::parts];
  for (Index part = 0; part < Scheme::parts; ++part) {
    const int half = Scheme::shift(part) / 2;
    const u64 weight = part ? modulus.reduce(u128(modulus.reduce(u128(by) << half)) << half) : by;
    weights[part] = W::factor(modulus, weight);
  }

  for (Index k = 0, length = m + n - 1; k < length; k += tile) {
    V64 sums[vectors][Scheme::sums] = {};
    for (Index i = k < n ? 0 : k - n + 1, end = k + tile < m ? k + tile : m; i < end; ++i) {
      V64 x[Scheme::a_limbs], y[Scheme::b_limbs];
      for (Index l = 0; l < Scheme::a_limbs; ++l) x[l] = W::all(a_limbs[l][i]);
#pragma GCC unroll 4
      for (Index v = 0; v < vectors; ++v) {
        for (Index l = 0; l < Scheme::b_limbs; ++l)
          y[l] = W::load(b_limbs[l] + (tile + k + v * W::lanes - i));
        Scheme::add(sums[v], x, y);
      }
    }
#pragma GCC unroll 4
    for (Index v = 0; v < vectors; ++v) {
      const Index at = k + v * W::lanes;
      if (at >= length) break;
      const bool whole = length - at >= W::lanes;
      Scheme::gather(sums[v]);
      V64 total = whole ? W::load(c + at) : W::load(c + at, length - at);
#pragma GCC unroll 6
      for (Index part = 0; part < Scheme::parts; ++part)
        total = arithmetic.add(total, arithmetic.times(sums[v][part], weights[part]));
      whole ? W::store(c + at, total) : W::store(c + at, total, length - at);
    }
  }
}

void classical(const Modulus& modulus, u64* c, const u64* a, Index m, const u64* b, Index n, u64 by) {
  if (m > n) return classical(modulus, c, b, n, a, m, by);
  if (modulus.largest() >> middle_bits) return classical_by<Full>(modulus, c, a, m, b, n, by);
  if (modulus.largest() >> narrow_bits) return classical_by<Middle>(modulus, c, a, m, b, n, by);
  classical_by<Narrow>(modulus, c, a, m, b, n, by);
}

}  // namespace
}  // namespace mulacc::transforms
