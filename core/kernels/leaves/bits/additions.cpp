#include "leaves/bits/additions.hpp"

#include "leaves/bits/bit_planes.hpp"

namespace mulacc {
namespace {

constexpr Index piece_words = 128;

void add_words(const View& row, const u64* words) {
  if (is_packed(row)) return PackedRow(row).add(words);
  u64 sums[piece_words];
  read_bits(row, sums);
  for (Index i = 0; 64 * i < row.cols; ++i) sums[i] ^= words[i];
  MULACC_CHOOSE(bit_planes).unpack(row, 1, sums);
}

// Each round swaps the off-diagonal blocks of every square of twice its size.
void transpose(u64 (&rows)[64]) {
  u64 low = 0xffffffff;
#pragma GCC unroll 6
  for (int size = 32; size; size /= 2, low ^= low << size)
    for (int first = 0; first < 64; first += 2 * size)
      for (int i = first; i < first + size; ++i) {
        const u64 difference = (rows[i] >> size ^ rows[i + size]) & low;
        rows[i] ^= difference << size, rows[i + size] ^= difference;
      }
}

void add_turning(const View& dst, const View& src) {
  for (Index i = 0; i < dst.rows; i += 64)
    for (Index j = 0; j < dst.cols; j += 64) {
      const Index height = std::min<Index>(64, dst.rows - i), width = std::min<Index>(64, dst.cols - j);
      const View columns = src.block(i, j, height, width).transposed();
      u64 tile[64] = {};
      for (Index k = 0; k < width; ++k) read_bits(columns.row(k), tile + k);
      transpose(tile);
      for (Index k = 0; k < height; ++k) add_words(dst.block(i + k, j, 1, width), tile + k);
    }
}

}  // namespace

void read_bits(const View& row, u64* words) {
  is_packed(row) ? PackedRow(row).read(words) : MULACC_CHOOSE(bit_planes).pack(row, 1, words);
}

void add_bits(const View& dst, const View& src) {
  if (dst.empty()) return;
  if (dst.column_major() && !dst.transposed().column_major())
    return add_bits(dst.transposed(), src.transposed());
  if (src.column_major() && src.row_stride) return add_turning(dst, src);
  if (dst.rows > 1 && dst.seamless() && src.seamless()) return add_bits(dst.one_row(), src.one_row());
  u64 words[piece_words];
  for (Index i = 0; i < dst.rows; ++i)
    for (Index j = 0; j < dst.cols; j += 64 * piece_words) {
      const Index count = std::min(64 * piece_words, dst.cols - j);
      read_bits(src.block(i, j, 1, count), words);
      add_words(dst.block(i, j, 1, count), words);
    }
}

}  // namespace mulacc
