// The tile for polynomials over GF(2), 64 coefficients to a digit.
#include "engine/simd.hpp"
#include "leaves/digits/digits.hpp"

namespace mulacc::MULACC_ISA {
namespace {

constexpr int lanes = DigitTile::lanes;

#if defined(__PCLMUL__)

u128 product(u64 x, u64 y) {
  return u128(_mm_clmulepi64_si128(_mm_cvtsi64_si128(x), _mm_cvtsi64_si128(y), 0));
}

#else

// Integer products of every fifth bit: at most 13 terms meet in a place, so no carry reaches the next.
u128 product(u64 x, u64 y) {
  constexpr u64 fifths = 0x1084210842108421;
  constexpr u128 wide_fifths = u128(fifths) << 65 | fifths;
  u128 z = 0;
#pragma GCC unroll 5
  for (int s = 0; s < 5; ++s) {
    u128 sum = 0;
#pragma GCC unroll 5
    for (int i = 0; i < 5; ++i) sum ^= u128(x & fifths << i) * (y & fifths << (s + 5 - i) % 5);
    z |= sum & wide_fifths << s;
  }
  return z;
}

#endif

// The lanes' sums of digit i of a times digit j of b.
void dot_digits(const DigitTile& tile, int i, int j, u128* sums) {
  const u64 *a = tile.a + i, *b = tile.b + j * tile.b_plane;
#if defined(__VPCLMULQDQ__)
  __m512i even{}, odd{};
  for (Index k = 0; k < tile.depth; ++k, a += tile.digits, b += tile.b_step) {
    const __m512i x = _mm512_set1_epi64(*a), y = _mm512_loadu_si512(b);
    even ^= _mm512_clmulepi64_epi128(x, y, 0x00), odd ^= _mm512_clmulepi64_epi128(x, y, 0x10);
  }
  simd::store(sums, _mm512_permutex2var_epi64(even, __m512i{0, 1, 8, 9, 2, 3, 10, 11}, odd));
  simd::store(sums + 4, _mm512_permutex2var_epi64(even, __m512i{4, 5, 12, 13, 6, 7, 14, 15}, odd));
#elif defined(__PCLMUL__)
  __m128i sum[lanes] = {};
  for (Index k = 0; k < tile.depth; ++k, a += tile.digits, b += tile.b_step)
    for (int v = 0; v < lanes; v += 2) {
      const __m128i x = _mm_cvtsi64_si128(*a), y = simd::load<__m128i>(b + v);
      sum[v] ^= _mm_clmulepi64_si128(x, y, 0x00), sum[v + 1] ^= _mm_clmulepi64_si128(x, y, 0x10);
    }
  for (int v = 0; v < lanes; ++v) sums[v] = u128(sum[v]);
#else
  std::fill_n(sums, lanes, 0);
  for (Index k = 0; k < tile.depth; ++k, a += tile.digits, b += tile.b_step)
    for (int v = 0; v < lanes; ++v) sums[v] ^= product(*a, b[v]);
#endif
}

void multiply(const DigitTile& tile, u64* sums) {
  std::fill_n(sums, (2 * tile.digits + 1) * lanes, 0);
  for (int i = 0; i < tile.digits; ++i)
    for (int j = 0; j < tile.digits; ++j) {
      u128 part[lanes];
      dot_digits(tile, i, j, part);
      u64* low = sums + (i + j) * lanes;
      for (int v = 0; v < lanes; ++v) low[v] ^= u64(part[v]), low[lanes + v] ^= u64(part[v] >> 64);
    }
}

}  // namespace

const DigitLoop carryless_loop{64, multiply};

void multiply_carryless(u64* z, const u64* x, const u64* y, int count) {
  u128 sum = 0;
  for (int s = 0; s < 2 * count; ++s, sum >>= 64) {
    for (int i = std::max(0, s - count + 1); i <= std::min(s, count - 1); ++i) sum ^= product(x[i], y[s - i]);
    z[s] = u64(sum);
  }
}

}  // namespace mulacc::MULACC_ISA
