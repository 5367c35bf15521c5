#include "leaves/digits/digits.hpp"

#include "arithmetic/limbs.hpp"
#include "engine/elements.hpp"
#include "leaves/room.hpp"

namespace mulacc {
namespace {

constexpr Index lanes = DigitTile::lanes;
constexpr Index packed_rows_bytes = 512 << 10;

class DigitLeaf {
 public:
  DigitLeaf(const DigitRing& ring, const Scalar& alpha)
      : ring_(ring),
        alpha_(alpha),
        loop_(ring.loop()),
        digits_(int(ceil_div(ring.bits, loop_.bits))),
        truncates_(ring.truncates()) {}

  // Rows of a are packed by the block, and b in strips of eight columns.
  void matrices(const View& c, const View& a, const View& b, Run& run) const {
    Room room(run.workspace);
    const Index elements = room.capacity() / (8 * digits_);
    const Index kc =
        even_piece(a.cols, std::min(DigitTile::most_depth, elements / (lanes + std::min(c.rows, lanes))));
    const Index wanted = std::max<Index>(128, packed_rows_bytes / (8 * digits_ * kc));
    const Index mc = even_piece(c.rows, std::min(wanted, elements / kc - lanes));
    u64* strip = reinterpret_cast<u64*>(room.take((mc + lanes) * kc * digits_ * 8));
    u64* rows = strip + lanes * kc * digits_;
    for (Index i = 0; i < c.rows && !run.stopped(); i += mc) {
      const Index height = std::min(mc, c.rows - i);
      for (Index k = 0; k < a.cols && !run.stopped(); k += kc) {
        const Index depth = std::min(kc, a.cols - k), row_step = depth * digits_;
        for (Index r = 0; r < height; ++r)
          split(a.block(i + r, k, 1, depth), rows + r * row_step, digits_, 1);
        for (Index j = 0; j < c.cols && !run.stopped(); j += lanes) {
          const Index width = std::min(lanes, c.cols - j);
          if (width < lanes) std::fill_n(strip, lanes * row_step, 0);
          for (Index t = 0; t < depth; ++t)
            split(b.block(k + t, j, 1, width), strip + t * lanes * digits_, 1, lanes);
          for (Index r = 0; r < height; ++r)
            accumulate(c.block(i + r, j, 1, width),
                       {rows + r * row_step, strip, lanes * digits_, lanes, depth, digits_});
        }
      }
      run.report(double(i + height) / double(c.rows));
    }
  }

  // Each digit of b is laid out as a row with zeros round it, which the tile reads at falling offsets.
  void polynomials(const View& c, const View& a, const View& b, Run& run) const {
    Room room(run.workspace);
    const Index most = std::min(DigitTile::most_depth, room.capacity() / (16 * digits_) - lanes);
    const Index a_piece = even_piece(a.cols, most), b_piece = even_piece(b.cols, most);
    const Index line = b_piece + 2 * lanes;
    u64* x = reinterpret_cast<u64*>(room.take((a_piece + line) * digits_ * 8));
    u64* y = x + a_piece * digits_;
    for (Index j = 0; j < b.cols && !run.stopped(); j += b_piece) {
      const Index n = std::min(b_piece, b.cols - j);
      std::fill_n(y, line * digits_, 0);
      split(b.slice(j, n), y + lanes, 1, line);
      for (Index i = 0; i < a.cols && !run.stopped(); i += a_piece) {
        const Index m = std::min(a_piece, a.cols - i);
        split(a.slice(i, m), x, digits_, 1);
        for (Index s = 0; s < m + n - 1; s += lanes) {
          const Index first = std::max<Index>(0, s - n + 1), depth = std::min(m, s + lanes) - first;
          accumulate(c.slice(i + j + s, std::min(lanes, m + n - 1 - s)),
                     {x + first * digits_, y + lanes + s - first, -1, line, depth, digits_});
        }
      }
      run.report(double(j + n) / double(b.cols));
    }
  }

 private:
  void split(const View& row, u64* out, Index element_step, Index digit_step) const {
    const u64 mask = ~u64(0) >> (64 - loop_.bits);
    const int size = ring_.size, bits = loop_.bits, digits = digits_;
    for (Index j = 0; j < row.cols; ++j, out += element_step) {
      if (size == 1) {
        *out = load_word(row, row.at(0, j));
        continue;
      }
      u64 x[Scalar::modulus_limbs];
      limbs::load(row, row.at(0, j), x, size);
      for (int d = 0; d < digits; ++d) out[d * digit_step] = limbs::window(x, size, d * bits) & mask;
    }
  }

  void accumulate(const View& row, DigitTile tile) const {
    tile.low_half = truncates_;
    alignas(64) u64 sums[(2 * DigitTile::most_digits + 1) * lanes];
    loop_.tile(tile, sums);
    for (Index j = 0; j < row.cols; ++j) {
      u64 sum[DigitRing::sum_limbs] = {};
      for (int s = 0, bit = 0; s <= 2 * digits_; ++s, bit += loop_.bits) {
        sum[bit / 64] |= sums[s * lanes + j] << bit % 64;
        sum[bit / 64 + 1] |= sums[s * lanes + j] >> 1 >> (63 - bit % 64);
      }
      ring_.absorb(row, row.at(0, j), sum, alpha_);
    }
  }

  const DigitRing& ring_;
  const Scalar& alpha_;
  const DigitLoop loop_;
  const int digits_;
  const bool truncates_;
};

}  // namespace

DigitRing::DigitRing(const Scalar& largest)
    : largest(largest), bits(limbs::bit_width(largest)), size(int(ceil_div(bits, 64))) {}

void DigitRing::multiply_matrices(const View& c, const View& a, const View& b, const Scalar& alpha,
                                  Run& run) const {
  if (c.cols < lanes && c.rows > c.cols)
    return multiply_matrices(c.transposed(), b.transposed(), a.transposed(), alpha, run);
  const DigitLeaf leaf(*this, alpha);
  in_slabs(c, a, b, 1e6 / (size * size), lanes, run,
           [&](const View& z, const View& x, const View& y, Run& worker) { leaf.matrices(z, x, y, worker); });
}

void DigitRing::multiply_polynomials(const View& c, const View& a, const View& b, const Scalar& alpha,
                                     Run& run) const {
  const DigitLeaf leaf(*this, alpha);
  a.cols < b.cols ? leaf.polynomials(c, a, b, run) : leaf.polynomials(c, b, a, run);
}

}  // namespace mulacc
