// The classical polynomial product modulo a small n, by 16-bit dot products.
#pragma once
#include "domains/backend.hpp"
#include "leaves/matrix/quotients.hpp"

namespace mulacc::transforms {
namespace {

// Two neighbouring coefficients of a meet b[j] and b[j - 1], which share a lane.
void short_classical(const Modulus& modulus, u32* c, const u16* a, Index m, const u16* b, Index n, u64 by) {
  namespace own = mulacc::MULACC_ISA;
  namespace simd = own::simd;
  using simd::I32, simd::U32;
  if (m > n) return short_classical(modulus, c, b, n, a, m, by);
  constexpr Index lanes = simd::lanes<u32>, vectors = 4, tile = vectors * lanes;
  u32 left[classical_length / 2], padded[tile + classical_length + 2 * tile], *right = padded + tile;
  std::memset(left + (m - 1) / tile * tile / 2, 0, tile * sizeof(u16));
  std::memcpy(left, a, m * sizeof(u16));
  std::memset(padded, 0, tile * sizeof(u32)), std::memset(right + n, 0, 2 * tile * sizeof(u32));
  right[0] = b[0], right[n] = u32(b[n - 1]) << 16;
  for (Index j = 1; j < n; ++j) right[j] = b[j] | u32(b[j - 1]) << 16;

  const auto p = std::int32_t(modulus.n);
  const float inverse = 1.0f / float(p);
  for (Index k = 0, length = m + n - 1; k < length; k += tile) {
    I32 sums[vectors] = {};
    // Coefficients of a that lie whole vectors apart share their loads of b.
    for (Index first = k < n ? 0 : (k - n) / tile * tile; first <= k && first < m; first += tile)
#pragma GCC unroll 1
      for (Index i = first; i < first + lanes; i += 2) {
        U32 y[2 * vectors - 1];
        simd::unrolled<2 * vectors - 1>([&]<int v> {
          y[v] = simd::in_register(simd::load<U32>(right + (k + (v + 1 - vectors) * lanes - i)));
        });
        simd::unrolled<vectors * vectors>([&]<int t> {
          constexpr int u = t / vectors, v = t % vectors;
          sums[v] = simd::dot16(sums[v], U32{} + left[(i + u * lanes) / 2], y[v - u + vectors - 1]);
        });
      }
#pragma GCC unroll 4
    for (Index v = 0; v < vectors; ++v) {
      const Index at = k + v * lanes;
      if (at >= length) break;
      const I32 term = own::centred(sums[v], p, inverse) * std::int32_t(by);
      const I32 total = own::centred(term + I32(simd::load_first(c + at, length - at)), p, inverse);
      simd::store_first(c + at, length - at, U32(total < 0 ? total + p : total));
    }
  }
}

}  // namespace
}  // namespace mulacc::transforms
