// Applies maps to vectors of bytes: by GFNI, by shuffles of nibbles, or bit by bit.
#pragma once

#include "engine/simd.hpp"

namespace mulacc::MULACC_ISA::bytes {

constexpr int tile_rows = 4;
constexpr Index tile_width = 256, tile_unit = 64;

#if defined(__GFNI__)

using Map = u64;
constexpr Index most_depth = 1024;

// GFNI wants a map's rows, last first, and transposing bits is itself a map.
inline void encode(const u64* columns, Index count, Map* maps) {
  const __m512i reversal = _mm512_set4_epi32(0x08090a0b, 0x0c0d0e0f, 0x00010203, 0x04050607);
  for (Index i = 0; i < count; i += 8) {
    const __m512i x = _mm512_shuffle_epi8(__m512i(simd::load_first(columns + i, count - i)), reversal);
    const __m512i rows = _mm512_gf2p8affine_epi64_epi8(_mm512_set1_epi64(0x0102040810204080), x, 0);
    simd::store_first(maps + i, count - i, simd::U64(rows));
  }
}

#elif defined(__AVX2__)

struct Map {
  u8 low[16], high[16];  // the images of the nibbles
};
constexpr Index most_depth = 256;

inline void encode(const u64* columns, Index count, Map* maps) {
  using Bytes = simd::Vector<u8>;
  const Bytes nibbles = Bytes(
      _mm256_setr_epi64x(0x0706050403020100, 0x0f0e0d0c0b0a0908, 0x0706050403020100, 0x0f0e0d0c0b0a0908));
  const Bytes halves = Bytes(_mm256_setr_m128i(_mm_set1_epi8(0), _mm_set1_epi8(4)));
  for (Index i = 0; i < count; ++i) {
    __m256i images{};
    for (u8 t = 0, bit = 1; t < 4; ++t, bit *= 2)
      images ^= _mm256_shuffle_epi8(_mm256_set1_epi64x(columns[i]),
                                    __m256i((halves + t) | Bytes((nibbles & bit) == 0)));
    simd::store(maps + i, images);
  }
}

#else

struct Map {
  u32 images[8];  // of each bit, repeated in all four bytes
};
constexpr Index most_depth = 256;

inline void encode(const u64* columns, Index count, Map* maps) {
  for (Index i = 0; i < count; ++i)
    for (int t = 0; t < 8; ++t) maps[i].images[t] = u8(columns[i] >> 8 * t) * 0x01010101u;
}

#endif

// Row r of `sums`, at r·tile_width, becomes the sum over k < depth of maps[r·depth + k] applied to the
// `width` bytes at b + k·b_step. The width is rounded up to tile_unit.
struct Tile {
  const Map* maps;
  const u8* b;
  Index b_step, depth, width;
};

#if defined(__GFNI__)

template <int vectors>
inline void multiply_vectors(const Tile& tile, u8* sums) {
  __m512i sum[tile_rows][vectors] = {};
  const auto apply = [](__m512i y, __m512i map) { return _mm512_gf2p8affine_epi64_epi8(y, map, 0); };
  const Index depth = tile.depth, step = tile.b_step;
  const Map* maps = tile.maps;
  const u8* b = tile.b;
  if (depth % 2) {
    for (int r = 0; r < tile_rows; ++r)
      for (int v = 0; v < vectors; ++v)
        sum[r][v] = apply(_mm512_loadu_si512(b + 64 * v), _mm512_set1_epi64(maps[r * depth]));
    ++maps, b += step;
  }
  // Two steps at a time share one three-way exclusive or.
  for (Index k = depth / 2; k > 0; --k, maps += 2, b += 2 * step) {
    __m512i y[2][vectors];
    for (int v = 0; v < vectors; ++v)
      y[0][v] = _mm512_loadu_si512(b + 64 * v), y[1][v] = _mm512_loadu_si512(b + step + 64 * v);
#pragma GCC unroll 4
    for (int r = 0; r < tile_rows; ++r) {
      const __m512i first = _mm512_set1_epi64(maps[r * depth]),
                    second = _mm512_set1_epi64(maps[r * depth + 1]);
      for (int v = 0; v < vectors; ++v)
        sum[r][v] = _mm512_ternarylogic_epi64(sum[r][v], apply(y[0][v], first), apply(y[1][v], second), 0x96);
    }
  }
  for (int r = 0; r < tile_rows; ++r)
    for (int v = 0; v < vectors; ++v) simd::store(sums + r * tile_width + 64 * v, sum[r][v]);
}

[[gnu::noinline]] inline void multiply(const Tile& tile, u8* sums) {
  if (tile.width > 192) return multiply_vectors<4>(tile, sums);
  if (tile.width > 128) return multiply_vectors<3>(tile, sums);
  tile.width > 64 ? multiply_vectors<2>(tile, sums) : multiply_vectors<1>(tile, sums);
}

#else

using Bytes = simd::Vector<std::int8_t>;

inline void add_images(const Map* maps, Index depth, Bytes y0, Bytes y1, Bytes (&sum)[tile_rows][2]) {
#if defined(__AVX2__)
  const auto look_up = [](const u8* table, Bytes nibbles) {
    return Bytes(
        _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(simd::load<__m128i>(table)), __m256i(nibbles)));
  };
  const Bytes low[] = {y0 & 15, y1 & 15},
              high[] = {Bytes(simd::U64(y0) >> 4) & 15, Bytes(simd::U64(y1) >> 4) & 15};
  for (int r = 0; r < tile_rows; ++r)
    for (int v = 0; v < 2; ++v)
      sum[r][v] ^= look_up(maps[r * depth].low, low[v]) ^ look_up(maps[r * depth].high, high[v]);
#else
  for (int t = 7; t >= 0; --t, y0 = Bytes(simd::U64(y0) << 1), y1 = Bytes(simd::U64(y1) << 1))
    for (int r = 0; r < tile_rows; ++r) {
      const Bytes image = Bytes(simd::U32{} + maps[r * depth].images[t]);
      sum[r][0] ^= image & (y0 < 0), sum[r][1] ^= image & (y1 < 0);
    }
#endif
}

[[gnu::noinline]] inline void multiply(const Tile& tile, u8* sums) {
  for (Index j = 0; j < round_up(tile.width, tile_unit); j += 2 * simd::bytes) {
    Bytes sum[tile_rows][2] = {};
    const u8* b = tile.b + j;
    for (Index k = 0; k < tile.depth; ++k, b += tile.b_step)
      add_images(tile.maps + k, tile.depth, simd::load<Bytes>(b), simd::load<Bytes>(b + simd::bytes), sum);
    for (int r = 0; r < tile_rows; ++r)
      for (int v = 0; v < 2; ++v) simd::store(sums + r * tile_width + j + v * simd::bytes, sum[r][v]);
  }
}

#endif

}  // namespace mulacc::MULACC_ISA::bytes
