#include "rings/binary.hpp"

#include "arithmetic/limbs.hpp"
#include "engine/elements.hpp"
#include "engine/run.hpp"
#include "leaves/bits/additions.hpp"
#include "leaves/bits/bit_planes.hpp"
#include "leaves/bits/thin.hpp"

namespace mulacc {
namespace {

// Below this length a row is not worth the set-up of the byte tile.
constexpr Index shortest_vector = 8;

Scalar ones(int count) {
  Scalar x;
  for (int i = 0; i < count; ++i) x.limbs[i / 64] |= u64(1) << i % 64;
  return x;
}

void exclusive_or(u8* __restrict z, const u8* __restrict x, Index count) {
  for (Index i = 0; i < count; ++i) z[i] ^= x[i];
}

}  // namespace

std::optional<Position> BitRing::find_invalid(const View& view) const {
  return is_packed(view) ? std::nullopt : WordRing::find_invalid(view);
}

void BitRing::add(const View& dst, const View& src, const Scalar& by) const {
  if (!is_packed(dst) && !is_packed(src)) return WordRing::add(dst, src, by);
  if (by.word()) add_bits(dst, src);
}

void BitRing::scale(const View& dst, const Scalar& by) const {
  if (!is_packed(dst)) return WordRing::scale(dst, by);
  if (!by.word()) add_bits(dst, dst);
}

void BitRing::multiply_matrices(const View& c, const View& a, const View& b, const Scalar& alpha,
                                Run& run) const {
  if (!alpha.word()) return;
  if (c.rows > c.cols && is_thin_product(c.transposed(), a.transposed()))
    return add_thin_product(c.transposed(), b.transposed(), a.transposed(), run);
  if (is_thin_product(c, b)) return add_thin_product(c, a, b, run);
  multiply_byte_matrices(bytes_, c, a, b, 1, run);
}

void BitRing::multiply_polynomials(const View& c, const View& a, const View& b, const Scalar& alpha,
                                   Run& run) const {
  constexpr Index lanes = DigitTile::lanes, most = DigitTile::most_depth, piece = 64 * most;
  const BitPlanes& bits = MULACC_CHOOSE(bit_planes);
  u64 x[most], y[most + 3 * lanes], z[2 * most], sums[3 * lanes];
  std::fill_n(y, lanes, 0);
  for (Index j = 0; j < b.cols && alpha.word() && !run.stopped(); j += piece) {
    const View right = b.slice(j, std::min(piece, b.cols - j));
    const Index n = ceil_div(right.cols, 64);
    bits.pack(right, 1, y + lanes);
    std::fill_n(y + lanes + n, 2 * lanes, 0);
    for (Index i = 0; i < a.cols && !run.stopped(); i += piece) {
      const View left = a.slice(i, std::min(piece, a.cols - i)),
                 sum = c.slice(i + j, left.cols + right.cols - 1);
      const Index m = ceil_div(left.cols, 64), words = ceil_div(sum.cols, 64);
      bits.pack(left, 1, x), bits.pack(sum, 1, z);
      std::fill(z + words, z + round_up(words, lanes), 0);
      u64 carried = 0;
      for (Index s = 0; s < words; s += lanes) {
        const Index first = std::max<Index>(0, s - n + 1), depth = std::min(m, s + lanes) - first;
        MULACC_CHOOSE(carryless_loop).tile({x + first, y + lanes + s - first, -1, 0, depth, 1}, sums);
        for (Index v = 0; v < lanes; ++v) z[s + v] ^= sums[v] ^ std::exchange(carried, sums[lanes + v]);
      }
      bits.unpack(sum, 1, z);
    }
    run.report(double(j + right.cols) / double(b.cols));
  }
}

BinaryRing::BinaryRing(int degree, const Scalar& tail) : DigitRing(ones(degree)), tail_(tail) {
  Scalar rest = tail;
  for (int i = degree - 1; i >= 0; --i) {
    const u64 top = limbs::window(rest.limbs.data(), size, degree - 1) & 1;
    reciprocal_.limbs[i / 64] |= top << i % 64;
    limbs::add(rest.limbs.data(), rest.limbs.data(), rest.limbs.data(), size);
    if (top) rest = sum(rest, tail);
  }
  if (degree <= 16) bytes_.emplace(degree, u32(tail.word()));
}

// Barrett's quotient, which is exact for polynomials.
Scalar BinaryRing::reduce(const u64* x) const {
  const auto multiply = MULACC_CHOOSE(multiply_carryless);
  u64 quotient[Scalar::modulus_limbs] = {}, z[2 * Scalar::modulus_limbs];
  for (int i = 0; i < size; ++i) quotient[i] = limbs::window(x, 2 * size, bits + 64 * i);
  multiply(z, quotient, reciprocal_.limbs.data(), size);
  for (int i = 0; i < size; ++i) quotient[i] ^= limbs::window(z, 2 * size, bits + 64 * i);
  multiply(z, quotient, tail_.limbs.data(), size);
  Scalar rest;
  for (int i = 0; i < size; ++i) rest.limbs[i] = (x[i] ^ z[i]) & largest.limbs[i];
  return rest;
}

Scalar BinaryRing::sum(const Scalar& x, const Scalar& y) const {
  Scalar z;
  for (int i = 0; i < size; ++i) z.limbs[i] = x.limbs[i] ^ y.limbs[i];
  return z;
}

Scalar BinaryRing::product(const Scalar& x, const Scalar& y) const {
  u64 z[2 * Scalar::modulus_limbs];
  MULACC_CHOOSE(multiply_carryless)(z, x.limbs.data(), y.limbs.data(), size);
  return reduce(z);
}

void BinaryRing::add_element(const View& c, std::byte* place, const Scalar& x) const {
  for (int i = 0; i < size; ++i, place += c.limb_stride)
    store_word(c, place, load_word(c, place) ^ x.limbs[i]);
}

void BinaryRing::absorb(const View& c, std::byte* place, u64* total, const Scalar& alpha) const {
  add_element(c, place, alpha == Scalar(1) ? reduce(total) : product(alpha, reduce(total)));
}

void BinaryRing::add(const View& dst, const View& src, const Scalar& by) const {
  if (dst.column_major()) return add(dst.transposed(), src.transposed(), by);
  const bool one = by == Scalar(1);
  for (Index i = 0; i < dst.rows; ++i) {
    if (one && dst.dense() && src.dense() && dst.width == src.width) {
      exclusive_or(dst.as<u8>(i), src.as<u8>(i), dst.cols * dst.element_bytes());
    } else if (bytes_ && dst.cols >= shortest_vector) {
      MULACC_CHOOSE(byte_leaves).add_row(*bytes_, dst.row(i), src.row(i), u32(by.word()));
    } else {
      for (Index j = 0; j < dst.cols; ++j)
        add_element(dst, dst.at(i, j), one ? get(src, i, j) : product(by, get(src, i, j)));
    }
  }
}

// by·x = x + (by + 1)·x, and add() reads each element before it writes it. It sees no factor 1.
void BinaryRing::scale(const View& dst, const Scalar& by) const {
  if (by != Scalar(0)) return add(dst, dst, sum(by, 1));
  if (dst.column_major()) return scale(dst.transposed(), by);
  for (Index i = 0; i < dst.rows; ++i) {
    if (dst.dense())
      std::fill_n(dst.as<u8>(i), dst.cols * dst.element_bytes(), 0);
    else
      for (Index j = 0; j < dst.cols; ++j) put(dst, i, j, by);
  }
}

void BinaryRing::multiply_matrices(const View& c, const View& a, const View& b, const Scalar& alpha,
                                   Run& run) const {
  if (bytes_) return multiply_byte_matrices(*bytes_, c, a, b, u32(alpha.word()), run);
  DigitRing::multiply_matrices(c, a, b, alpha, run);
}

void BinaryRing::multiply_polynomials(const View& c, const View& a, const View& b, const Scalar& alpha,
                                      Run& run) const {
  if (bytes_) return MULACC_CHOOSE(byte_leaves).polynomials(*bytes_, c, a, b, u32(alpha.word()), run);
  DigitRing::multiply_polynomials(c, a, b, alpha, run);
}

}  // namespace mulacc
