// The classical polynomial product (alg:classicmul), on vectors.
//
// Residues are cut into limbs, whose products are summed in 64-bit lanes with no reduction. Each
// coefficient of c is then one combination of those sums, by powers of two modulo n.
#pragma once
#include "domains/backend.hpp"
#include "domains/simd/vector_arrays.hpp"

namespace mulacc::transforms {
namespace {

// A scheme says how a and b are cut, how one product is added to the `sums`, and how those are gathered
// into `parts`, of which part i has weight 2^shift(i). It works on enough `vectors` of c at once to hide the
// latency of the sums: more would add to the products with the zeros on either side of b.
struct WholeResidues {
  static constexpr Index a_limbs = 1, b_limbs = 1;
  static void cut_a(V64 x, V64* limbs, auto) { limbs[0] = x; }
  static void cut_b(V64 x, V64* limbs) { limbs[0] = x; }
  static void gather(V64*) {}
};

// Whole residues: the low words of their products, and the high words too past 26 bits.
template <Index words>
struct Short52 : WholeResidues {
  static constexpr Index sums = words, parts = words, vectors = 4;
  static int shift(Index part) { return 52 * part; }

  static void add(V64* sum, const V64* a, const V64* b) {
    sum[0] = simd::add_low52(sum[0], a[0], b[0]);
    if constexpr (words > 1) sum[1] = simd::add_high52(sum[1], a[0], b[0]);
  }
};

// a·b is a·b0 + (a·2^32 mod n)·b1 for the halves of b. Each of those left factors is cut at 52 bits, and
// its top limb times a half fits one word. A part takes 4 × 256 terms below 2^52.
struct Full52 {
  static constexpr Index a_limbs = 4, b_limbs = 2, sums = 6, parts = 2, vectors = 1;
  static int shift(Index part) { return 52 * part; }
  static void cut_a(V64 x, V64* limbs, auto times_2_32) {
    const V64 raised = times_2_32(x);
    limbs[0] = x, limbs[1] = x >> 52, limbs[2] = raised, limbs[3] = raised >> 52;
  }
  static void cut_b(V64 x, V64* limbs) { limbs[0] = x & 0xFFFFFFFF, limbs[1] = x >> 32; }

  static void add(V64* sum, const V64* a, const V64* b) {
    for (Index i = 0; i < 2; ++i) {
      sum[3 * i] = simd::add_low52(sum[3 * i], a[2 * i], b[i]);
      sum[3 * i + 1] = simd::add_high52(sum[3 * i + 1], a[2 * i], b[i]);
      sum[3 * i + 2] = simd::add_low52(sum[3 * i + 2], a[2 * i + 1], b[i]);
    }
  }
  static void gather(V64* sum) { sum[0] += sum[3], sum[1] += sum[2] + sum[4] + sum[5]; }
};

// Limbs of 32 bits in a and 24 in b, so that 256 products fit in a lane.
template <Index a_count, Index b_count>
struct Limbs32 {
  static constexpr Index a_limbs = a_count, b_limbs = b_count;
  static constexpr Index sums = a_limbs * b_limbs, parts = sums, vectors = sums < 3 ? 4 : 1;
  static void cut_a(V64 x, V64* limbs, auto) {
    for (Index i = 0; i < a_limbs; ++i) limbs[i] = x >> 32 * i;
  }
  static void cut_b(V64 x, V64* limbs) {
    for (Index i = 0; i < b_limbs; ++i) limbs[i] = b_limbs == 1 ? x : x >> 24 * i & 0xFFFFFF;
  }
  static int shift(Index part) { return 32 * (part / b_limbs) + 24 * (part % b_limbs); }

  static void add(V64* sum, const V64* a, const V64* b) {
    for (Index i = 0; i < sums; ++i) sum[i] += simd::multiply32(a[i / b_limbs], b[i % b_limbs]);
  }
  static void gather(V64*) {}
};

// Whole residues, whose products are summed in one, two or three words with carries.
template <Index words>
struct Carried : WholeResidues {
  static constexpr Index sums = words, parts = words, vectors = 1;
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
};

// The limbs of both operands, with a tile of zeros on either side of b's.
template <class Scheme>
struct Limbs {
  using W = Exact<Words64>;
  static constexpr Index tile = Scheme::vectors * W::lanes;

  alignas(V64) u64 a[Scheme::a_limbs][classical_length];
  alignas(V64) u64 b[Scheme::b_limbs][tile + classical_length + tile];

  Limbs(const W& arithmetic, const Modulus& modulus, const u64* x, Index m, const u64* y, Index n) {
    const auto raise = W::factor(modulus, modulus.reduce_short(u64(1) << 32));
    V64 limbs[Scheme::a_limbs + Scheme::b_limbs];
    for (Index i = 0; i < m; i += W::lanes) {
      Scheme::cut_a(W::load(x + i, m - i), limbs, [&](V64 v) { return arithmetic.times(v, raise); });
      for (Index l = 0; l < Scheme::a_limbs; ++l) W::store(a[l] + i, limbs[l]);
    }
    for (Index i = -tile; i < n + tile; i += W::lanes) {
      Scheme::cut_b(0 <= i && i < n ? W::load(y + i, n - i) : V64{}, limbs);
      for (Index l = 0; l < Scheme::b_limbs; ++l) W::store(b[l] + tile + i, limbs[l]);
    }
  }
};

template <class Scheme>
[[gnu::flatten]] void classical_by(const Modulus& modulus, u64* c, const u64* a, Index m, const u64* b,
                                   Index n, u64 by) {
  using W = Exact<Words64>;
  constexpr Index vectors = Scheme::vectors, tile = Limbs<Scheme>::tile;
  const W arithmetic(modulus);
  const Limbs<Scheme> limbs(arithmetic, modulus, a, m, b, n);
  W::Scalar weights[Scheme::parts];
  for (Index part = 0; part < Scheme::parts; ++part) {
    const int half = Scheme::shift(part) / 2;
    const u64 weight = part ? modulus.reduce_short(u128(modulus.reduce_short(u128(by) << half)) << half) : by;
    weights[part] = W::factor(modulus, weight);
  }

  for (Index k = 0, length = m + n - 1; k < length; k += tile) {
    V64 sums[vectors][Scheme::sums] = {};
    for (Index i = k < n ? 0 : k - n + 1, end = k + tile < m ? k + tile : m; i < end; ++i) {
      V64 x[Scheme::a_limbs], y[Scheme::b_limbs];
      for (Index l = 0; l < Scheme::a_limbs; ++l) x[l] = W::all(limbs.a[l][i]);
#pragma GCC unroll 4
      for (Index v = 0; v < vectors; ++v) {
        for (Index l = 0; l < Scheme::b_limbs; ++l)
          y[l] = simd::in_register(W::load(limbs.b[l] + (tile + k + v * W::lanes - i)));
        Scheme::add(sums[v], x, y);
      }
    }
#pragma GCC unroll 4
    for (Index v = 0; v < vectors; ++v) {
      const Index at = k + v * W::lanes;
      if (at >= length) break;

      Scheme::gather(sums[v]);
      V64 total = W::load(c + at, length - at);
#pragma GCC unroll 6
      for (Index part = 0; part < Scheme::parts; ++part)
        total = arithmetic.add(total, arithmetic.times(sums[v][part], weights[part]));
      W::store(c + at, total, length - at);
    }
  }
}

void classical(const Modulus& modulus, u64* c, const u64* a, Index m, const u64* b, Index n, u64 by) {
  if (m > n) return classical(modulus, c, b, n, a, m, by);
  const auto fits = [&](int bits) { return modulus.largest() >> bits == 0; };
  const auto use = [&]<class Scheme>(Scheme) { classical_by<Scheme>(modulus, c, a, m, b, n, by); };
  if constexpr (simd::has_multiply52)
    !fits(52) ? use(Full52{}) : !fits(26) ? use(Short52<2>{}) : use(Short52<1>{});
  else if constexpr (simd::has_multiply32)
    !fits(32) ? use(Limbs32<2, 3>{}) : !fits(28) ? use(Limbs32<1, 2>{}) : use(Limbs32<1, 1>{});
  else
    !fits(60) ? use(Carried<3>{}) : !fits(28) ? use(Carried<2>{}) : use(Carried<1>{});
}

}  // namespace
}  // namespace mulacc::transforms
