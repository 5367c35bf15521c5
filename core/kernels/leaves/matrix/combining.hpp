// The way back from the planes' sums to residues. Rows of sums are `tile_cols` apart.
#pragma once

#include "leaves/matrix/packing.hpp"

namespace mulacc::MULACC_ISA::plane {

// Horner's rule in base 256, for n ≤ 2^16. The scheme keeps each step below min(2^31, n·2^21), where
// centred() errs by less than n/2.
template <int tile_cols>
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
template <int tile_cols>
View combine_karatsuba(const Modulus& modulus, const Scheme& scheme, const u32* sums, Index stride,
                       Index rows, Index cols, u32* out) {
  const u32 n = u32(modulus.n);
  const int shift = scheme.a.digit_bits;
  const float inverse = 1.0f / float(n), scaled = float(1 << shift) * inverse;
  const auto step = [=](U32 high, U32 low) {
    return (high << shift) + low - nearest(as_floats(I32(high)) * scaled + as_floats(I32(low)) * inverse) * n;
  };
  // Each step is a long chain, so they take a pass each, which lets the processor overlap more of them.
  const auto pass = [&](auto next) {
    for (Index j = 0; j < cols; j += lanes)
      for (Index at = j; at < rows * tile_cols; at += tile_cols)
        simd::store(out + at, next(at, [&](int p) { return simd::load<U32>(sums + p * stride + at); }));
  };
  pass([&](Index, auto sum) { return step(sum(1), sum(2) - sum(1) - sum(0)); });
  pass([&](Index at, auto sum) {
    return simd::raise_negative(step(simd::load<U32>(out + at), sum(0)), U32{} + n);
  });
  return View::of(out, rows, tile_cols).slice(0, cols);
}

// In (0, 2m).
inline U32 residue_of(I32 sum, std::int32_t m, float inverse) {
  return (U32(centred16(sum, m, inverse)) + m) & 0xffff;
}

// The sum x is Σ y·M/m - q·M, where y is a plane's sum modulo m (b's planes carry the inverse of M/m).
// As 0 ≤ x < 7/8·M, q is the floor of Σ y/m + 1/16, which floats give. With y < 2^13 and at most 32
// terms, the halves' sums stay below 2^50, and the whole below 2^19·n.
template <int tile_cols, bool wide>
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
        const I32 y = I32(
            residue_of(simd::load<I32>(sums + p * stride + at), scheme.a.residues[p].modulus, inverses[p]));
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

// The same sum for an x of either sign, modulo a power of two: q is the integer nearest to Σ y/m. The limbs
// of `out` lie in planes.
template <int tile_cols>
View combine_integers(const Modulus& modulus, const Scheme& scheme, const u32* sums, Index stride, Index rows,
                      Index cols, u64* out) {
  using simd::U64;
  const int planes = scheme.a.planes, limbs = scheme.limbs;
  const bool by_residues = scheme.by_residues();
  const u64 mask = modulus.largest(), *lifts = scheme.lifts.data();
  float inverses[32];
  for (int p = 0; p < planes && by_residues; ++p) inverses[p] = 1.0f / float(scheme.a.residues[p].modulus);
  for (Index i = 0; i < rows; ++i) {
    for (Index at = i * tile_cols; at < i * tile_cols + cols; at += lanes) {
      U32 terms[33];
      simd::F32 quotient = simd::F32{} + (by_residues ? 0.5f : 1.0f);
      terms[0] = simd::load<U32>(sums + at) ^ 0x80000000;
      for (int p = 0; p < planes && by_residues; ++p) {
        terms[p] =
            residue_of(simd::load<I32>(sums + p * stride + at), scheme.a.residues[p].modulus, inverses[p]);
        quotient += as_floats(I32(terms[p])) * inverses[p];
      }
      terms[planes] = U32(__builtin_convertvector(quotient, I32));
      U64 carries[2] = {};  // of the even and the odd lanes
      for (int limb = 0; limb < limbs; ++limb) {
        U64 low[2] = {carries[0], carries[1]}, high[2] = {};
        for (int p = 0; p <= planes; ++p) {
          const u64 by = lifts[p * limbs + limb];
          for (int odd = 0; odd < 2; ++odd) {
            low[odd] += simd::multiply32(U64(terms[p]) >> 32 * odd, U64{} + by);
            high[odd] += simd::multiply32(U64(terms[p]) >> 32 * odd, U64{} + (by >> 32));
          }
        }
        for (int odd = 0; odd < 2; ++odd)
          carries[odd] = (high[odd] + (low[odd] >> 32)) >> 32,
          low[odd] = (low[odd] + (high[odd] << 32)) & mask;
        u64* words = out + limb * rows * tile_cols + at;
        simd::store(words, simd::interleave<0>(low[0], low[1]));
        simd::store(words + lanes / 2, simd::interleave<1>(low[0], low[1]));
      }
    }
  }
  View all = View::of(out, rows, tile_cols).slice(0, cols);
  all.limbs = limbs, all.limb_stride = rows * all.row_stride;
  return all;
}

template <int tile_cols>
View combine(const Modulus& modulus, const Scheme& scheme, const u32* sums, Index stride, Index rows,
             Index cols, u64* out) {
  if (scheme.a.is_signed) return combine_integers<tile_cols>(modulus, scheme, sums, stride, rows, cols, out);
  if (scheme.a.by_karatsuba())
    return combine_karatsuba<tile_cols>(modulus, scheme, sums, stride, rows, cols,
                                        reinterpret_cast<u32*>(out));
  if (!scheme.by_residues())
    return combine_digits<tile_cols>(modulus, scheme, sums, stride, rows, cols, reinterpret_cast<u32*>(out));
  if (modulus.bits() > 32)
    return combine_residues<tile_cols, true>(modulus, scheme, sums, stride, rows, cols, out);
  return combine_residues<tile_cols, false>(modulus, scheme, sums, stride, rows, cols, out);
}

template <class F>
constexpr PlaneLoops loops_around(decltype(PlaneLoops::multiply) multiply) {
  return {F::rows,   F::cols,   lanes,    F::run,          sizeof(typename F::Entry),
          pack_a<F>, pack_b<F>, multiply, combine<F::cols>};
}

}  // namespace mulacc::MULACC_ISA::plane
