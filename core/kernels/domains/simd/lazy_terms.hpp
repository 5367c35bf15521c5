// Sums of multiples of words modulo a wide one, with a single reduction at the end.
#pragma once
#include "domains/arrays.hpp"
#include "leaves/matrix/quotients.hpp"

namespace mulacc::transforms {
namespace {

// `Arrays::combine` into words of 8 bytes. A source is cut into `pieces` of `bits`, so that their products
// with the halves of the factors can be summed as they are.
template <class Source, int pieces, int bits>
void combine_lazily(const Modulus& modulus, u64* dst, bool keep, const void* const* sources, const u64* by,
                    Index terms, Index count) {
  namespace simd = mulacc::MULACC_ISA::simd;
  using simd::U64;
  U64 factors[Arrays::max_terms][pieces][2];
  for (Index i = 0; i < terms; ++i)
    for (u64 j = 0, factor = by[i]; j < pieces; ++j, factor = modulus.reduce_short(u128(factor) << bits))
      factors[i][j][0] = U64{} + factor, factors[i][j][1] = U64{} + (factor >> 32);
  const mulacc::MULACC_ISA::Remainders remainders(modulus);
  for (Index at = 0; at < count; at += simd::lanes<u64>) {
    prefetch_next_chunk(dst + at);
    const U64 old = keep ? simd::load_first(dst + at, count - at) : U64{};
    U64 low = old & 0xffffffff, high = old >> 32;
    for (Index i = 0; i < terms; ++i) {
      const Source* from = static_cast<const Source*>(sources[i]) + at;
      const U64 x = simd::load_widened<u64>(from, count - at);
      prefetch_next_chunk(from);
#pragma GCC unroll 3
      for (int j = 0; j < pieces; ++j) {
        const U64 piece = j + 1 < pieces ? x >> j * bits & ((1 << bits) - 1) : x >> j * bits;
        low += simd::multiply32(piece, factors[i][j][0]), high += simd::multiply32(piece, factors[i][j][1]);
      }
    }
    simd::store_first(dst + at, count - at, remainders.large(high, low));
  }
}

}  // namespace
}  // namespace mulacc::transforms
