// Applies maps to vectors of bytes: as bit matrices, by tables of nibbles, or bit by bit. Each way has
// its own form of a Map, which encode() makes from the map's columns.
#pragma once

#include <algorithm>
#include <type_traits>

#include "engine/view.hpp"
#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA::bytes {

using simd::U64, simd::U8;
using Bytes = simd::Vector<std::int8_t>;

constexpr int tile_rows = simd::byte_tile_rows;
constexpr Index tile_width = simd::byte_tile_width, most_depth = simd::byte_tile_depth;
constexpr Index tile_unit = simd::has_bit_matrices ? 64 : std::max(64, 2 * simd::bytes);

using BitMatrix = u64;

struct NibbleImages {
  u8 low[16], high[16];
};

struct BitImages {
  u32 images[8];  // each repeated in all four bytes
};

using Map = std::conditional_t<simd::has_bit_matrices, BitMatrix,
                               std::conditional_t<simd::has_byte_look_up, NibbleImages, BitImages>>;

// A bit matrix is a map's rows, last first, and transposing bits is itself a map.
inline void encode(const u64* columns, Index count, BitMatrix* maps) {
  const U8 reversal = (simd::iota<u8>() & 15) ^ 7;
  for (Index i = 0; i < count; i += simd::lanes<u64>) {
    const U8 x = simd::look_up_bytes(U8(simd::load_first(columns + i, count - i)), reversal);
    simd::store_first(maps + i, count - i, simd::apply_bit_matrices(U64{} + 0x0102040810204080, U64(x)));
  }
}

inline void encode(const u64* columns, Index count, NibbleImages* maps) {
  constexpr u8 step = std::min<int>(simd::bytes, sizeof *maps);
  for (u8 at = 0; at < sizeof *maps; at += step) {
    const U8 nibbles = simd::iota<u8>() & 15, halves = (simd::iota<u8>() + at) / 16 * 4;
    for (Index i = 0; i < count; ++i) {
      U8 images{};
      for (u8 t = 0, bit = 1; t < 4; ++t, bit *= 2)
        images ^= simd::look_up_bytes(U8(U64{} + columns[i]), (halves + t) | U8((nibbles & bit) == 0));
      std::memcpy(reinterpret_cast<u8*>(maps + i) + at, &images, step);
    }
  }
}

inline void encode(const u64* columns, Index count, BitImages* maps) {
  for (Index i = 0; i < count; ++i)
    for (int t = 0; t < 8; ++t) maps[i].images[t] = u8(columns[i] >> 8 * t) * 0x01010101u;
}

// Row r of a tile is the sum over k < depth of maps[r·depth + k] applied to the `width` bytes at
// b + k·b_step. The width is rounded up to tile_unit.
template <class Form>
struct Tile {
  const Form* maps;
  const u8* b;
  Index b_step, depth, width;
};

// A tile that is stored, with its rows tile_width apart.
struct Stored {
  u8* sums;

  void fetch(const u8*, int) const {}
  void put(int row, Index col, auto sum) const { simd::store(sums + row * tile_width + col, sum); }
};

// A tile whose first `rows` rows are added to c as b and c stream from memory. Each line that is read starts
// to fetch a later one: spread out like this, the fetches overlap the arithmetic.
struct Streamed {
  u8* c;
  Index c_step, rows;

  void fetch(const u8* read, int size) const {
    for (int line = 0; line < size; line += 64) __builtin_prefetch(read + line + 512, 0, 2);
  }
  template <class V>
  void put(int row, Index col, V sum) const {
    if (row >= rows) return;
    u8* to = c + row * c_step + col;
    if (col % 64 == 0) fetch(to, 64);
    simd::store(to, simd::load<V>(to) ^ sum);
  }
};

// The whole tile stays in registers.
template <int units = tile_width / tile_unit>
inline void multiply_tile(const Tile<BitMatrix>& tile, const auto way) {
  if constexpr (units > 1)
    if (tile.width <= (units - 1) * tile_unit) return multiply_tile<units - 1>(tile, way);
  constexpr int size = simd::bytes, vectors = units * tile_unit / size;
  U64 sum[tile_rows][vectors] = {};
  const Index depth = tile.depth, step = tile.b_step;
  const BitMatrix* maps = tile.maps;
  const u8* b = tile.b;
  if (depth % 2) {
    way.fetch(b, vectors * size);
    for (int r = 0; r < tile_rows; ++r)
      for (int v = 0; v < vectors; ++v)
        sum[r][v] = simd::apply_bit_matrices(simd::load<U64>(b + size * v), U64{} + maps[r * depth]);
    ++maps, b += step;
  }
  // Two steps at a time share one three-way exclusive or.
  for (Index k = depth / 2; k > 0; --k, maps += 2, b += 2 * step) {
    U64 y[2][vectors];
    way.fetch(b, vectors * size), way.fetch(b + step, vectors * size);
    for (int v = 0; v < vectors; ++v)
      y[0][v] = simd::load<U64>(b + size * v), y[1][v] = simd::load<U64>(b + step + size * v);
#pragma GCC unroll 4
    for (int r = 0; r < tile_rows; ++r) {
      const U64 first = U64{} + maps[r * depth], second = U64{} + maps[r * depth + 1];
      for (int v = 0; v < vectors; ++v)
        sum[r][v] = simd::exclusive_or(sum[r][v], simd::apply_bit_matrices(y[0][v], first),
                                       simd::apply_bit_matrices(y[1][v], second));
    }
  }
#pragma GCC unroll 4
  for (int r = 0; r < tile_rows; ++r)
#pragma GCC unroll 4
    for (int v = 0; v < vectors; ++v) way.put(r, size * v, sum[r][v]);
}

inline void add_images(const NibbleImages* maps, Index depth, Bytes y0, Bytes y1,
                       Bytes (&sum)[tile_rows][2]) {
  const auto look_up = [](const u8* table, Bytes nibbles) {
    return Bytes(simd::look_up_bytes(simd::repeat16(table), U8(nibbles)));
  };
  const Bytes low[] = {y0 & 15, y1 & 15}, high[] = {Bytes(U64(y0) >> 4) & 15, Bytes(U64(y1) >> 4) & 15};
  for (int r = 0; r < tile_rows; ++r)
    for (int v = 0; v < 2; ++v)
      sum[r][v] ^= look_up(maps[r * depth].low, low[v]) ^ look_up(maps[r * depth].high, high[v]);
}

inline void add_images(const BitImages* maps, Index depth, Bytes y0, Bytes y1, Bytes (&sum)[tile_rows][2]) {
  for (int t = 7; t >= 0; --t, y0 = Bytes(U64(y0) << 1), y1 = Bytes(U64(y1) << 1))
    for (int r = 0; r < tile_rows; ++r) {
      const Bytes image = Bytes(simd::U32{} + maps[r * depth].images[t]);
      sum[r][0] ^= image & (y0 < 0), sum[r][1] ^= image & (y1 < 0);
    }
}

// Two vectors across at a time.
template <class Images>
inline void multiply_tile(const Tile<Images> tile, const auto way) {
  for (Index j = 0; j < round_up(tile.width, tile_unit); j += 2 * simd::bytes) {
    Bytes sum[tile_rows][2] = {};
    const u8* b = tile.b + j;
    for (Index k = 0; k < tile.depth; ++k, b += tile.b_step) {
      way.fetch(b, 2 * simd::bytes);
      add_images(tile.maps + k, tile.depth, simd::load<Bytes>(b), simd::load<Bytes>(b + simd::bytes), sum);
    }
#pragma GCC unroll 4
    for (int r = 0; r < tile_rows; ++r)
      for (int v = 0; v < 2; ++v) way.put(r, j + v * simd::bytes, sum[r][v]);
  }
}

[[gnu::noinline]] inline void multiply(const Tile<Map>& tile, u8* sums) { multiply_tile(tile, Stored{sums}); }

}  // namespace mulacc::MULACC_ISA::bytes
