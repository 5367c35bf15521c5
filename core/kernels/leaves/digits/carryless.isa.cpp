// The tile for polynomials over GF(2), 64 coefficients to a digit.
#include "isa/simd.hpp"
#include "leaves/digits/digits.hpp"

namespace mulacc::MULACC_ISA {
namespace {

constexpr int lanes = DigitTile::lanes, width = simd::carryless_bytes / 8, vectors = lanes / width;

// Takes pairs of lanes from two vectors in turn.
constexpr int in_turn(int i) { return i / 4 * 2 + i % 2 + i / 2 % 2 * width; }

// The lanes' sums of digit i of a times digit j of b.
void dot_digits(const DigitTile& tile, int i, int j, u128* sums) {
  const u64 *a = tile.a + i, *b = tile.b + j * tile.b_digit_step;
  using V = simd::Vector<u64, width>;
  V even[vectors] = {}, odd[vectors] = {};
  for (Index k = 0; k < tile.depth; ++k, a += tile.digits, b += tile.b_step)
    for (int v = 0; v < vectors; ++v) {
      const auto products = simd::carryless_products(*a, simd::load<V>(b + v * width));
      even[v] ^= products.even, odd[v] ^= products.odd;
    }
  for (int v = 0; v < vectors; ++v, sums += width) {
    simd::store(sums, simd::shuffle<[](int i) { return in_turn(i); }>(even[v], odd[v]));
    simd::store(sums + width / 2, simd::shuffle<[](int i) { return in_turn(width + i); }>(even[v], odd[v]));
  }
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
    for (int i = std::max(0, s - count + 1); i <= std::min(s, count - 1); ++i)
      sum ^= simd::carryless_product(x[i], y[s - i]);
    z[s] = u64(sum);
  }
}

}  // namespace mulacc::MULACC_ISA
