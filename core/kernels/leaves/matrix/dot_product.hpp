// The one instruction that planes are multiplied by, and the tile that suits the registers.
#pragma once

#include "engine/simd.hpp"

namespace mulacc::MULACC_ISA::plane {

using simd::I32, simd::U32;

// dot(sum, a, b) adds to each 32-bit lane the dot product of the entries that a and b hold there.
#if defined(__AVX512VNNI__)
using Entry = u8;  // unsigned in a, signed in b
constexpr int tile_rows = 6, tile_vectors = 4;
inline I32 dot(I32 sum, U32 a, U32 b) {
  // With the intrinsic, GCC copies every accumulator in every round.
  asm("vpdpbusd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
  return sum;
}
#else
using Entry = u16;  // signed in both
constexpr int tile_rows = 6, tile_vectors = 2;
inline I32 dot(I32 sum, U32 a, U32 b) {
#if defined(__AVX2__)
  sum += I32(_mm256_madd_epi16(__m256i(a), __m256i(b)));
  asm("" : "+x"(sum));  // or GCC regroups the sums, and spills them
  return sum;
#elif defined(__x86_64__)
  sum += I32(_mm_madd_epi16(__m128i(a), __m128i(b)));
  asm("" : "+x"(sum));
  return sum;
#else
  return sum + (I32(a << 16) >> 16) * (I32(b << 16) >> 16) + (I32(a) >> 16) * (I32(b) >> 16);
#endif
}
#endif

constexpr int lanes = simd::lanes<u32>, tile_cols = tile_vectors * lanes;
constexpr int entry_bits = 8 * sizeof(Entry), per_lane = 32 / entry_bits;

// Stores the lanes of x and then those of y, each as one entry.
inline void store_entries(Entry* to, U32 x, U32 y) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  const auto both = _mm256_permute4x64_epi64(_mm256_packs_epi32(__m256i(x), __m256i(y)), 0xd8);
#elif defined(__x86_64__) && !defined(__AVX512F__)
  const auto both = _mm_packs_epi32(__m128i(x), __m128i(y));
#else
  using Entries = simd::Vector<Entry>;
  const auto both = __builtin_shuffle(Entries(x), Entries(y), simd::iota<Entry>() * per_lane);
#endif
  std::memcpy(to, &both, 2 * lanes * sizeof(Entry));
}

// x - m·round(x/m), for |x/m| < 2^22. In floats, so it may pass m/2 by |x|·2^-23.
inline I32 centred(I32 x, std::int32_t m, float inverse) {
  constexpr float magic = 0x1.8p23f;
  const U32 q = U32(__builtin_convertvector(x, simd::F32) * inverse + magic) - 0x4b400000;
  return I32(U32(x) - q * u32(m));
}

}  // namespace mulacc::MULACC_ISA::plane
