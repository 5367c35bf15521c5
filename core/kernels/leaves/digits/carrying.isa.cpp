// The tile for integers: 52-bit digits where the set multiplies those, else 26-bit digits on 32-bit
// multiplications.
#include "isa/simd.hpp"
#include "leaves/digits/digits.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using simd::U64;
constexpr int lanes = DigitTile::lanes;

// Between carries a sum gains fewer than 2·10·128 terms below 2^52, so it stays below 2^64.
constexpr Index carry_period = 128;

constexpr int digit_bits = simd::has_multiply52 ? 52 : 26;
constexpr int width = simd::lanes<u64>, vectors = lanes / width;
static_assert(!simd::has_multiply52 || vectors == 1, "tile_of() holds a row of sums in one vector");

template <int digits, int kept>
void tile_of(const DigitTile& tile, u64* sums) {
  U64 sum[2 * digits + 1] = {};
  // A short tile would wait on its own results, so its high halves are summed apart.
  constexpr bool apart = kept <= 8;
  U64 separate[kept] = {};
  U64* const high = apart ? separate : sum;
  const u64 *a = tile.a, *b = tile.b;
  for (Index start = 0; start < tile.depth; start += carry_period) {
    for (Index k = std::min(carry_period, tile.depth - start); k > 0; --k, a += digits, b += tile.b_step) {
      U64 y[digits];
#pragma GCC unroll 10
      for (int j = 0; j < digits; ++j) y[j] = simd::load<U64>(b + j * tile.b_digit_step);
#pragma GCC unroll 10
      for (int i = 0; i < digits; ++i) {
        const U64 x = U64{} + a[i];
#pragma GCC unroll 10
        for (int j = 0; j < digits; ++j)
          if (i + j < kept) sum[i + j] = simd::add_low52(sum[i + j], x, y[j]);
#pragma GCC unroll 10
        for (int j = 0; j < digits; ++j)
          if (i + j + 1 < kept) high[i + j + 1] = simd::add_high52(high[i + j + 1], x, y[j]);
      }
    }
#pragma GCC unroll 20
    for (int s = 0; s < 2 * digits; ++s) {
      if (apart && s < kept) sum[s] += separate[s], separate[s] = U64{};
      sum[s + 1] += sum[s] >> digit_bits;
      sum[s] &= (u64(1) << digit_bits) - 1;
    }
  }
#pragma GCC unroll 21
  for (int s = 0; s <= 2 * digits; ++s) simd::store(sums + s * lanes, sum[s]);
}

template <int digits = 2>
void multiply52(const DigitTile& tile, u64* sums) {
  if constexpr (digits < 10)
    if (tile.digits > digits) return multiply52<digits + 1>(tile, sums);
  tile.low_half ? tile_of<digits, digits>(tile, sums) : tile_of<digits, 2 * digits>(tile, sums);
}

// Adds digit j of b times `count` digits of a, from digit i on, into their sums.
template <int count>
void add_digits(const DigitTile& tile, Index start, int i, int j, u64* sums) {
  U64 sum[count][vectors] = {};
  const u64 *a = tile.a + start * tile.digits + i, *b = tile.b + start * tile.b_step + j * tile.b_digit_step;
  for (Index k = std::min(carry_period, tile.depth - start); k > 0; --k, a += tile.digits, b += tile.b_step)
    for (int t = 0; t < count; ++t)
      for (int v = 0; v < vectors; ++v)
        sum[t][v] += simd::multiply32(U64{} + a[t], simd::load<U64>(b + v * width));
  for (int t = 0; t < count; ++t)
    for (int v = 0; v < vectors; ++v) {
      u64* place = sums + (i + j + t) * lanes + v * width;
      simd::store(place, simd::load<U64>(place) + sum[t][v]);
    }
}

void multiply26(const DigitTile& tile, u64* sums) {
  constexpr int most = 10 / vectors;
  std::fill_n(sums, (2 * tile.digits + 1) * lanes, 0);
  for (Index start = 0; start < tile.depth; start += carry_period) {
    for (int j = 0; j < tile.digits; ++j) {
      const int end = tile.low_half ? tile.digits - j : tile.digits;
      int i = 0;
      for (; i + most <= end; i += most) add_digits<most>(tile, start, i, j, sums);
      for (; i < end; ++i) add_digits<1>(tile, start, i, j, sums);
    }
    for (int s = 0; s < 2 * tile.digits * lanes; ++s)
      sums[s + lanes] += sums[s] >> digit_bits, sums[s] &= (u64(1) << digit_bits) - 1;
  }
}

}  // namespace

constinit const DigitLoop carrying_loop{digit_bits, simd::has_multiply52 ? multiply52<> : multiply26};

}  // namespace mulacc::MULACC_ISA
