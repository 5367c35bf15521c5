#include "verification/bits.hpp"

#include "engine/elements.hpp"
#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using simd::U64, simd::U8;
using verification::Plain;

u64 pack_word(const u8* elements) {
  u64 word = 0;
  for (int i = 0; i < 64; i += simd::bytes)
    word |= simd::top_bits(U8(simd::load<U64>(elements + i) << 7)) << i;
  return word;
}

void add_bits(const View& row, const u64* words) {
  for (Index j = 0; j < row.cols; j += 64) {
    const Index count = std::min<Index>(64, row.cols - j);
    u8 spare[64], bits[64];
    for (int i = 0; i < 64; i += simd::bytes) simd::store(bits + i, simd::byte_masks(words[j / 64] >> i) & 1);
    update(row, 0, j, count, spare, [&](u8* x) {
      for (Index i = 0; i < count; ++i) x[i] ^= bits[i];
    });
  }
}

class PackedBits final : public Plain {
 public:
  explicit PackedBits(std::unique_ptr<Plain> unpacked)
      : Plain(unpacked->ring, unpacked->largest, unpacked->element), unpacked_(std::move(unpacked)) {}

  // Each four rows of b make a table of their sums, in which four entries of a look one up.
  void multiply(const View& c, const View& a, const View& b, Run& run) const override {
    if (c.rows < 8 || c.cols < 64 || a.cols < 16 || b.column_major() || c.column_major())
      return unpacked_->multiply(c, a, b, run);
    constexpr Index height = 256, width = 8 * simd::bytes;
    U64 sums[height], tables[16][16];
    for (Index i = 0; i < c.rows; i += height)
      for (Index j = 0; j < c.cols; j += width) {
        const Index rows = std::min(height, c.rows - i), cols = std::min(width, c.cols - j);
        std::memset(sums, 0, rows * sizeof(U64));
        for (Index k = 0; k < a.cols; k += 64) {
          if (run.stopped()) return;
          u64 terms[64][simd::lanes<u64>] = {};
          for (Index t = 0; t < 64 && k + t < a.cols; ++t)
            pack_row(terms[t], b, k + t, j, ceil_div(cols, 64));
          for (int t = 0; t < 16; ++t) {
            tables[t][0] = U64{};
#pragma GCC unroll 15
            for (unsigned e = 1; e < 16; ++e)
              tables[t][e] = tables[t][e & (e - 1)] ^ simd::load<U64>(terms[4 * t + std::countr_zero(e)]);
          }
          for (Index r = 0; r < rows; ++r) {
            u64 word;
            pack_row(&word, a, i + r, k, 1);
            U64 sum = sums[r];
#pragma GCC unroll 16
            for (int t = 0; t < 16; ++t) sum ^= tables[t][word >> 4 * t & 15];
            sums[r] = sum;
          }
        }
        for (Index r = 0; r < rows; ++r)
          add_bits(c.block(i + r, j, 1, cols), reinterpret_cast<const u64*>(sums + r));
      }
  }

  // x is m words of a, and y is b from m words before the place where x meets a tile of c. So that tile gains
  // the words of x·y from m on. z holds them from m - 1.
  void convolve(const View& c, const View& a, const View& b, Index first, Run& run) const override {
    if (a.cols > b.cols) return convolve(c, b, a, first, run);
    using V = simd::Vector<u64, simd::carryless_bytes / 8>;
    constexpr Index words = 256, tile = 64 * words, lanes = simd::lanes_of<V>;
    u64 x[words], y[2 * words + lanes], z[words + lanes + 1];
    for (Index j = 0; j < c.cols; j += tile) {
      const Index cols = std::min(tile, c.cols - j), low = first + j, end = std::min(a.cols, low + cols);
      const Index n = round_up(ceil_div(cols, 64) + 1, lanes);
      std::fill_n(z, n + 1, 0);
      for (Index i = std::max<Index>(0, low - b.cols + 1); i < end && !run.stopped(); i += tile) {
        const Index m = ceil_div(std::min(tile, end - i), 64), start = low - i - 64 * m;
        pack_row(x, a, 0, i, m), pack_row(y, b, 0, start, m + n - 1);
        // Only these words of y meet b.
        const Index lowest = std::max<Index>(0, -start / 64), top = (b.cols - start) / 64;
        for (Index t = 0; t < n; t += lanes) {
          V even{}, odd{};
          for (Index k = std::max<Index>(0, m - 1 + t - top); k < std::min(m, m - 1 + t + lanes - lowest);
               ++k) {
            const auto products = simd::carryless_products(x[k], simd::load<V>(y + m - 1 + t - k));
            even ^= products.even, odd ^= products.odd;
          }
          simd::store(z + t, simd::load<V>(z + t) ^ even);
          simd::store(z + t + 1, simd::load<V>(z + t + 1) ^ odd);
        }
      }
      add_bits(c.slice(j, cols), z + 1);
    }
  }

  void pointwise(const View& c, const View& a, const View& b) const override {
    unpacked_->pointwise(c, a, b);
  }

 private:
  const std::unique_ptr<Plain> unpacked_;
};

}  // namespace

void pack_row(u64* words, const View& view, Index row, Index first, Index count) {
  const bool dense = view.dense<u8>();
  for (Index i = 0; i < count; ++i, first += 64) {
    const Index begin = std::max<Index>(first, 0), present = std::min(first + 64, view.cols) - begin;
    if (dense && present == 64) {
      words[i] = pack_word(view.as<u8>(row, first));
    } else {
      u8 spare[64] = {};
      if (present > 0) load(view, row, begin, present, spare + (begin - first));
      words[i] = pack_word(spare);
    }
  }
}

std::unique_ptr<Plain> packed_bits(std::unique_ptr<Plain> unpacked) {
  return std::make_unique<PackedBits>(std::move(unpacked));
}

}  // namespace mulacc::MULACC_ISA
