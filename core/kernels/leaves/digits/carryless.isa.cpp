// The tile for polynomials over GF(2), 64 coefficients to a digit.
#include "isa/simd.hpp"
#include "leaves/digits/digits.hpp"

namespace mulacc::MULACC_ISA {
namespace {

constexpr int lanes = DigitTile::lanes, width = simd::carryless_bytes / 8, vectors = lanes / width;

// The low or the high word of each product, from those of the even lanes followed by those of the odd ones.
template <int high>
constexpr int word_of(int lane) {
  return lane / 2 * 2 + lane % 2 * width + high;
}

// Adds the lanes' sums of digit i of a times digit j of b to two rows of sums.
void add_digits(const DigitTile& tile, int i, int j, u64* sums) {
  const u64 *a = tile.a + i, *b = tile.b + j * tile.b_digit_step;
  using V = simd::Vector<u64, width>;
  V even[vectors] = {}, odd[vectors] = {};
  for (Index k = 0; k < tile.depth; ++k, a += tile.digits, b += tile.b_step)
    simd::unrolled<vectors>([&]<int v>() {
      const auto products = simd::carryless_products(*a, simd::load<V>(b + v * width));
      even[v] ^= products.even, odd[v] ^= products.odd;
    });
  simd::unrolled<2 * vectors>([&]<int t>() {
    const V words = simd::shuffle<word_of<t / vectors>>(even[t % vectors], odd[t % vectors]);
    simd::store(sums + t * width, simd::load<V>(sums + t * width) ^ words);
  });
}

void multiply(const DigitTile& tile, u64* sums) {
  std::fill_n(sums, (2 * tile.digits + 1) * lanes, 0);
  for (int i = 0; i < tile.digits; ++i)
    for (int j = 0; j < tile.digits; ++j) add_digits(tile, i, j, sums + (i + j) * lanes);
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
