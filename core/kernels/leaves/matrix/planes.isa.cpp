// The micro-kernels that multiply planes by dot products in vector registers.
#include "leaves/matrix/combining.hpp"

namespace mulacc::MULACC_ISA {
namespace plane {
namespace {

constexpr int tile_rows = simd::plane_tile_rows, tile_vectors = simd::plane_tile_vectors,
              tile_cols = tile_vectors * lanes;

// The first `height` rows of each tile. The scheme bounds the depth so that no sum leaves 32 bits.
template <class F, int vectors, int height = tile_rows>
[[gnu::noinline]] void multiply_tiles(const u32* a, const U32* b, Index rows, Index terms, u32* sums) {
  constexpr int run = lanes / F::per_lane, fewest = 2;
  const Index steps = ceil_div(terms, F::per_lane), whole = steps / run, rest = steps % run;
  const auto* next_b = reinterpret_cast<const std::byte*>(b + round_up(steps, run) * vectors);
  for (; rows > 0; rows -= tile_rows, sums += tile_rows * tile_cols) {
    if constexpr (height > fewest)
      if (rows <= fewest) return multiply_tiles<F, vectors, fewest>(a, b, rows, terms, sums);
    I32 sum[height][vectors] = {};
    const U32* column = b;
    const auto step = [&](Index g) __attribute__((always_inline)) {
      U32 right[vectors];
#pragma GCC unroll 4
      for (int v = 0; v < vectors; ++v) right[v] = *column++;
#pragma GCC unroll 6
      for (int r = 0; r < height; ++r) {
        const U32 left = U32{} + a[r * run + g];
#pragma GCC unroll 2
        for (int v = 1; v < vectors; v += 2)
          F::dot_both(sum[r][v - 1], sum[r][v], left, right[v - 1], right[v]);
        if (vectors % 2) sum[r][vectors - 1] = F::dot(sum[r][vectors - 1], left, right[vectors - 1]);
      }
    };
    for (Index k = 0; k < whole; ++k, a += tile_rows * run, next_b += simd::bytes) {
      __builtin_prefetch(a + 256), __builtin_prefetch(a + 256 + 16);
      __builtin_prefetch(next_b, 0, 2);
#pragma GCC unroll 4
      for (int g = 0; g < run; ++g) step(g);
    }
#pragma GCC unroll 1
    for (Index g = 0; g < rest; ++g) step(g);
    if (rest) a += tile_rows * run;
#pragma GCC unroll 6
    for (int r = 0; r < height; ++r)
#pragma GCC unroll 4
      for (int v = 0; v < vectors; ++v) simd::store(sums + r * tile_cols + v * lanes, sum[r][v]);
  }
}

// The same where an instruction can take one lane of a register, so that a is loaded in whole vectors.
template <class F, int vectors>
[[gnu::noinline]] void multiply_by_lanes(const u32* a, const U32* b, Index rows, Index depth, u32* sums) {
  constexpr int run = lanes / F::per_lane;
  U32 start[vectors] = {};  // makes up for the 128 that packing took from each 8-bit entry of a
  if constexpr (F::entry_bits == 8)
    for (Index k = 0; k < depth / F::per_lane; ++k)
      for (int v = 0; v < vectors; ++v)
        start[v] -= U32(simd::lane_dot8<0>(I32{}, U32{} + 0x80808080, b[k * vectors + v]));
  for (Index i = 0; i < rows; i += tile_rows, sums += tile_rows * tile_cols) {
    I32 sum[tile_rows * vectors];
    simd::unrolled<tile_rows * vectors>(
        [&]<int t>() __attribute__((always_inline)) { sum[t] = I32(start[t % vectors]); });
    const U32* column = b;
    for (Index k = 0; k < depth; k += lanes, a += tile_rows * run, column += run * vectors) {
      simd::unrolled<run * tile_rows * vectors>([&]<int step>() __attribute__((always_inline)) {
        constexpr int g = step / (tile_rows * vectors), t = step % (tile_rows * vectors);
        constexpr int at = t / vectors * run + g;
        const U32 left = simd::load<U32>(a + at / lanes * lanes), right = column[g * vectors + t % vectors];
        if constexpr (F::entry_bits == 8)
          sum[t] = simd::lane_dot8<at % lanes>(sum[t], left, right);
        else
          sum[t] = simd::lane_dot16<at % lanes>(sum[t], left, right);
      });
    }
    simd::unrolled<tile_rows * vectors>([&]<int t>() __attribute__((always_inline)) {
      simd::store(sums + t / vectors * tile_cols + t % vectors * lanes, sum[t]);
    });
  }
}

template <class F, int vectors = tile_vectors>
void multiply(const Strip& strip) {
  if constexpr (vectors > 1)
    if (strip.cols <= (vectors - 1) * lanes) return multiply<F, vectors - 1>(strip);
  strip.each_product([&](const std::byte* a, const std::byte* b, u32* sums) {
    const auto* left = reinterpret_cast<const u32*>(a);
    const auto* right = reinterpret_cast<const U32*>(b);
    if constexpr (simd::has_lane_dots)
      multiply_by_lanes<F, vectors>(left, right, strip.rows, strip.depth, sums);
    else
      multiply_tiles<F, vectors>(left, right, strip.rows, strip.terms, sums);
  });
}

template <class Entry, bool fast>
constexpr PlaneLoops loops() {
  using F = Form<Entry, tile_rows, tile_vectors, lanes>;
  if constexpr (fast) return loops_around<F>(multiply<F>);
  return {};
}

}  // namespace
}  // namespace plane

constinit const PlaneLoops short_planes = plane::loops<u16, true>();
constinit const PlaneLoops byte_planes = plane::loops<u8, simd::has_dot8>();

}  // namespace mulacc::MULACC_ISA
