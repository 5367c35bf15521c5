// How the elements of a ByteField become maps and rows of bytes, and come back.
#pragma once

#include "engine/elements.hpp"
#include "engine/packed.hpp"
#include "leaves/bytes/bytes.hpp"
#include "leaves/bytes/tile.hpp"

namespace mulacc::MULACC_ISA::bytes {

class Packing {
 public:
  Packing(const ByteField& field, u32 alpha) : field_(field), scaled_(alpha != 1) {
    for (int bit = 0; bit < 16 && scaled_; ++bit, alpha = field.doubled(alpha))
      for (int i = 0, step = 1 << bit % 4; i < step; ++i)
        multiples_[bit / 4][step + i] = u16(multiples_[bit / 4][i] ^ alpha);
  }

  // The rows of bytes that this many rows of elements make, and the reverse.
  Index byte_rows(Index rows) const {
    return field_.degree == 1 ? ceil_div(rows, 8) : rows * field_.element_bytes;
  }
  Index element_rows(Index rows) const { return field_.degree == 1 ? rows * 8 : rows / field_.element_bytes; }

  // Row d of the bytes of `b`, which is at most tile_width wide, followed by zeros up to tile_unit.
  void pack_bytes(const View& b, Index d, u8* __restrict out) const {
    if (is_packed(b)) {
      spread(b.block(8 * d, 0, std::min<Index>(8, b.rows - 8 * d), b.cols), out);
    } else if (field_.degree == 1 && runs_down(b) && 8 * d + 8 <= b.rows) {
      for (Index j = 0, cols = b.cols; j < cols; ++j) out[j] = low_bits(simd::load<u64>(b.at(8 * d, j)));
    } else if (field_.degree == 1) {
      pack_bits(b, 8 * d, out);
    } else if (field_.element_bytes == 1) {
      load(b, d, 0, b.cols, out);
    } else {
      u16 spare[tile_width];
      const u16* x = read(b, d / 2, 0, b.cols, spare);
      for (Index j = 0, cols = b.cols, shift = d % 2 * 8; j < cols; ++j) out[j] = u8(x[j] >> shift);
    }
    std::fill(out + b.cols, out + round_up(b.cols, tile_unit), 0);
  }

  // The same for as many rows from d on as are best taken together, tile_width apart. Returns how many.
  Index pack_several(const View& b, Index d, u8* __restrict out) const {
    const bool several = field_.degree == 1 ? is_packed(b) : runs_down(b);
    if (!several || element_rows(d + 8) > b.rows) return pack_bytes(b, d, out), 1;
    u64 words[tile_width];
    const Index padded = round_up(b.cols, tile_unit);
    for (Index j = 0; j < b.cols; ++j) {
      if (is_packed(b))
        PackedRow(b.block(8 * d, j, 64, 1).transposed()).read(words + j);
      else
        words[j] = simd::load<u64>(b.at(element_rows(d), j));
    }
    std::fill(words + b.cols, words + padded, 0);
    for (int t = 0; t < 8; ++t)
      for (Index j = 0; j < padded; ++j) out[t * tile_width + j] = u8(words[j] >> 8 * t);
    return 8;
  }

  // The maps of alpha·a, which has at most element_rows(tile_rows) rows, as a Tile reads them.
  void pack_maps(const View& a, Map* maps) const {
    const Index depth = byte_rows(a.cols), used = byte_rows(a.rows);
    for (Index r = 0; r < used; ++r)
      for (Index k = 0; k < a.cols; k += tile_width) {
        const View piece = a.slice(k, std::min(tile_width, a.cols - k));
        u64 columns[2 * tile_width];
        if (field_.degree == 1)
          pack_bytes(piece, r, reinterpret_cast<u8*>(columns));
        else
          look_up(piece.row(r / field_.element_bytes), int(r % field_.element_bytes), 0, field_.element_bytes,
                  columns);
        encode(columns, byte_rows(piece.cols), maps + r * depth + byte_rows(k));
      }
    std::fill(maps + used * depth, maps + tile_rows * depth, Map{});
  }

  // For each element of alpha·row, its maps to byte `out` from `count` bytes starting at `in`.
  void look_up(const View& row, int out, int in, int count, u64* columns) const {
    u16 x[tile_width];
    load(row, 0, 0, row.cols, x);
    for (Index k = 0; k < row.cols && scaled_; ++k)
      x[k] = multiples_[0][x[k] & 15] ^ multiples_[1][x[k] >> 4 & 15] ^ multiples_[2][x[k] >> 8 & 15] ^
             multiples_[3][x[k] >> 12];
    Index done = 0;
    // A map is linear in its element, so it is the sum of those of the two nibbles.
    constexpr Index lanes = simd::lanes<u64>;
    for (; simd::has_word_look_up && field_.element_bytes == 1 && done + lanes <= row.cols; done += lanes) {
      const U64 y = simd::load_widened<u64>(x + done, lanes);
      simd::store(columns + done, simd::look_up_words(field_.maps.data(), y) ^
                                      simd::look_up_words(field_.high_nibble_maps, y >> 4));
    }
    for (int t = 0; t < count; ++t)
      for (Index k = done, cols = row.cols; k < cols; ++k)
        columns[k * count + t] = field_.map(x[k], out, in + t);
  }

  // c += the elements whose bytes are in the rows of `sums`.
  void add_sums(const View& c, const u8* __restrict sums) const {
    if (is_packed(c)) return add_packed(c, sums);
    const Index cols = c.cols;
    for (Index i = 0; i < c.rows; ++i) {
      if (field_.degree == 1) {
        add_row<u8>(c, i, [=, row = sums + i / 8 * tile_width, bit = u8(1 << i % 8)](u8* __restrict z) {
          for (Index j = 0; j < cols; ++j) z[j] ^= std::min<u8>(row[j] & bit, 1);
        });
      } else if (field_.element_bytes == 1) {
        add_row<u8>(c, i, [=, row = sums + i * tile_width](u8* __restrict z) {
          for (Index j = 0; j < cols; ++j) z[j] ^= row[j];
        });
      } else {
        add_row<u16>(c, i, [=, row = sums + 2 * i * tile_width](u16* __restrict z) {
          for (Index j = 0; j < cols; ++j) z[j] ^= u16(row[j] | row[tile_width + j] << 8);
        });
      }
    }
  }

 private:
  // Whether each column is a C array of the field's own integers, as in a transposed matrix.
  bool runs_down(const View& b) const {
    return b.column_major() && b.width == field_.element_bytes && b.row_stride == b.width && !b.swapped;
  }

  template <class Word, class F>
  static void add_row(const View& c, Index i, F&& change) {
    Word spare[tile_width];
    update(c, i, 0, c.cols, spare, change);
  }

  // Bit t of each byte comes from row first + t. Every value is 0 or 1, so wide shifts do no harm.
  static void pack_bits(const View& b, Index first, u8* out) {
    using Row = simd::Vector<u64, tile_unit / 8>;
    const Index units = ceil_div(b.cols, tile_unit);
    const bool direct = b.dense<u8>() && b.cols % tile_unit == 0;
    Row bits[tile_width / tile_unit] = {};
    u8 spare[tile_width];
    if (!direct) std::fill_n(spare, tile_width, 0);
    for (Index t = 0; t < std::min<Index>(8, b.rows - first); ++t) {
      if (!direct) load(b, first + t, 0, b.cols, spare);
      const u8* x = direct ? b.as<u8>(first + t) : spare;
      for (Index v = 0; v < tile_width / tile_unit; ++v)
        if (v < units) bits[v] |= simd::load<Row>(x + v * tile_unit) << t;
    }
    for (Index v = 0; v < tile_width / tile_unit; ++v)
      if (v < units) simd::store(out + v * tile_unit, bits[v]);
  }

  // The same from up to eight packed rows.
  static void spread(const View& b, u8* out) {
    if (b.column_major() && b.row_stride == 1) {
      for (Index j = 0; j < b.cols; ++j) {
        u64 column;
        PackedRow(b.slice(j, 1).transposed()).read(&column), out[j] = u8(column);
      }
      return;
    }
    u64 words[8][tile_width / 64];
    for (Index t = 0; t < b.rows; ++t) PackedRow(b.row(t)).read(words[t]);
    for (u64 j = 0; j < u64(b.cols); j += simd::bytes) {
      U8 x{};
      for (Index t = b.rows; t-- > 0;) x = x + x - simd::byte_masks(words[t][j / 64] >> j % 64);
      simd::store(out + j, x);
    }
  }

  static void add_packed(const View& c, const u8* sums) {
    u64 words[8][tile_width / 64] = {};
    for (Index i = 0; i < c.rows; i += 8, sums += tile_width) {
      for (u64 j = 0; j < u64(c.cols); j += simd::bytes) {
        U64 x = simd::load<U64>(sums + j);
        for (int t = 7; t >= 0; --t, x += x) {
          const u64 plane = simd::top_bits(U8(x));
          std::memcpy(reinterpret_cast<u8*>(words[t]) + j / 8, &plane, simd::bytes / 8);
        }
      }
      for (Index t = 0; t < std::min<Index>(8, c.rows - i); ++t) PackedRow(c.row(i + t)).add(words[t]);
    }
  }

  const ByteField& field_;
  bool scaled_;
  u16 multiples_[4][16] = {};  // of alpha, by each nibble
};

}  // namespace mulacc::MULACC_ISA::bytes
