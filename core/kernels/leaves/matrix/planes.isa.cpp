// The micro-kernel, and the way back from its sums to residues.
#include "leaves/matrix/packing.hpp"

namespace mulacc::MULACC_ISA {
namespace plane {
namespace {

// The scheme bounds the depth so that no sum leaves 32 bits.
template <int vectors>
void multiply_tiles(const u32* a, const U32* b, Index rows, Index depth, u32* sums) {
  constexpr int run = lanes / per_lane;
  const auto* next_b = reinterpret_cast<const std::byte*>(b + depth / per_lane * vectors);
  for (Index i = 0; i < rows; i += tile_rows, sums += tile_rows * tile_cols) {
    I32 sum[tile_rows][vectors] = {};
    const U32* column = b;
    for (Index k = 0; k < depth; k += lanes, a += tile_rows * run, next_b += simd::bytes) {
      __builtin_prefetch(a + 256), __builtin_prefetch(a + 256 + 16);
      __builtin_prefetch(next_b, 0, 2);
#pragma GCC unroll 4
      for (int g = 0; g < run; ++g, column += vectors) {
        U32 right[vectors];
#pragma GCC unroll 4
        for (int v = 0; v < vectors; ++v) right[v] = column[v];
#pragma GCC unroll 6
        for (int r = 0; r < tile_rows; ++r) {
          const U32 left = U32{} + a[r * run + g];
#pragma GCC unroll 4
          for (int v = 0; v < vectors; ++v) sum[r][v] = dot(sum[r][v], left, right[v]);
        }
      }
    }
#pragma GCC unroll 6
    for (int r = 0; r < tile_rows; ++r)
#pragma GCC unroll 4
      for (int v = 0; v < vectors; ++v) simd::store(sums + r * tile_cols + v * lanes, sum[r][v]);
  }
}

template <int vectors = tile_vectors>
void multiply(const std::byte* a, const std::byte* b, Index rows, Index depth, Index cols, u32* sums) {
  if constexpr (vectors > 1)
    if (cols <= (vectors - 1) * lanes) return multiply<vectors - 1>(a, b, rows, depth, cols, sums);
  multiply_tiles<vectors>(reinterpret_cast<const u32*>(a), reinterpret_cast<const U32*>(b), rows, depth,
                          sums);
}

// Horner's rule in base 256, for n ≤ 2^16. The scheme keeps each step below min(2^31, n·2^21), where
// centred() errs by less than n/2.
View combine_digits(const Modulus& modulus, const Scheme& scheme, const u32* sums, Index stride, Index rows,
                    Index cols, u32* out) {
  const auto n = std::int32_t(modulus.n);
  const float inverse = 1.0f / float(n);
  const int products = scheme.products();
  for (Index i = 0; i < rows; ++i) {
    for (Index at = i * tile_cols; at < i * tile_cols + cols; at += lanes) {
      const auto sum = [&](int p) { return simd::load<I32>(sums + p * stride + at); };
      I32 r = centred(sum(products - 1), n, inverse);
      if (products == 4) r = centred(r * 256 + sum(1) + sum(2), n, inverse);
      if (products > 1) r = centred(r * 256 + sum(0), n, inverse);
      simd::store(out + at, r < 0 ? r + n : r);
    }
  }
  return View::of(out, rows, tile_cols).slice(0, cols);
}

// Horner's rule in the digits' base B, for 2^16 < n ≤ 2^26. The sum of the third plane may wrap round, but
// the middle coefficient that it gives does not. Floats estimate each step's quotient, and the step itself is
// exact modulo 2^32. The first quotient is below 2^21, so it errs by less than 2; the second by less than
// 0.6.
View combine_karatsuba(const Modulus& modulus, const Scheme& scheme, const u32* sums, Index stride,
                       Index rows, Index cols, u32* out) {
  const u32 n = u32(modulus.n);
  const int shift = scheme.a.digit_bits;
  const float inverse = 1.0f / float(n), scaled = float(1 << shift) * inverse;
  const auto step = [=](U32 high, U32 low) {
    return (high << shift) + low - nearest(as_floats(I32(high)) * scaled + as_floats(I32(low)) * inverse) * n;
  };
  for (Index i = 0; i < rows; ++i) {
    for (Index at = i * tile_cols; at < i * tile_cols + cols; at += lanes) {
      const auto sum = [&](int p) { return simd::load<U32>(sums + p * stride + at); };
      const U32 r = step(step(sum(1), sum(2) - sum(1) - sum(0)), sum(0));
      simd::store(out + at, r < r + n ? r : r + n);
    }
  }
  return View::of(out, rows, tile_cols).slice(0, cols);
}

// The sum x is Σ y·M/m - q·M, where y is a plane's sum modulo m (b's planes carry the inverse of M/m).
// As 0 ≤ x < 7/8·M, q is the floor of Σ y/m + 1/16, which floats give. With y < 2^13 and at most 32
// terms, the halves' sums stay below 2^50, and the whole below 2^19·n.
template <bool wide>
View combine_residues(const Modulus& modulus, const Scheme& scheme, const u32* sums, Index stride, Index rows,
                      Index cols, u64* out) {
  using simd::U64;
  const int planes = scheme.a.planes;
  float inverses[32];
  for (int p = 0; p < planes; ++p) inverses[p] = 1.0f / float(scheme.a.residues[p].modulus);
  const Remainders remainders(modulus);
  for (Index i = 0; i < rows; ++i) {
    for (Index at = i * tile_cols; at < i * tile_cols + cols; at += lanes) {
      U64 low[2] = {}, high[2] = {};  // of the even and the odd lanes
      const auto lift = [&](I32 y, u64 by) {
        for (int odd = 0; odd < 2; ++odd) {
          low[odd] += simd::multiply32(U64(y) >> 32 * odd, U64{} + by);
          if (wide) high[odd] += simd::multiply32(U64(y) >> 32 * odd, U64{} + (by >> 32));
        }
      };
      simd::F32 quotient = simd::F32{} + 0.0625f;
      for (int p = 0; p < planes; ++p) {
        const std::int32_t m = scheme.a.residues[p].modulus;
        const I32 y = centred(simd::load<I32>(sums + p * stride + at), m, inverses[p]) + m;
        quotient += as_floats(y) * inverses[p];
        lift(y, scheme.lifts[p]);
      }
      lift(__builtin_convertvector(quotient, I32), scheme.lifts[planes]);
      for (int odd = 0; odd < 2; ++odd) low[odd] = remainders.wide(high[odd], low[odd]);
      if constexpr (wide) {
        simd::store(out + at, simd::interleave<0>(low[0], low[1]));
        simd::store(out + at + lanes / 2, simd::interleave<1>(low[0], low[1]));
      } else {
        simd::store(reinterpret_cast<u32*>(out) + at, low[0] | low[1] << 32);
      }
    }
  }
  const View all =
      wide ? View::of(out, rows, tile_cols) : View::of(reinterpret_cast<u32*>(out), rows, tile_cols);
  return all.slice(0, cols);
}

View combine(const Modulus& modulus, const Scheme& scheme, const u32* sums, Index stride, Index rows,
             Index cols, u64* out) {
  if (scheme.a.by_karatsuba())
    return combine_karatsuba(modulus, scheme, sums, stride, rows, cols, reinterpret_cast<u32*>(out));
  if (!scheme.by_residues())
    return combine_digits(modulus, scheme, sums, stride, rows, cols, reinterpret_cast<u32*>(out));
  if (modulus.bits() > 32) return combine_residues<true>(modulus, scheme, sums, stride, rows, cols, out);
  return combine_residues<false>(modulus, scheme, sums, stride, rows, cols, out);
}

}  // namespace
}  // namespace plane

constinit const PlaneLoops plane_loops{plane::tile_rows,     plane::tile_cols, plane::lanes,
                                       sizeof(plane::Entry), plane::pack_a,    plane::pack_b,
                                       plane::multiply<>,    plane::combine};

}  // namespace mulacc::MULACC_ISA
