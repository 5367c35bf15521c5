// The micro-kernels that multiply planes by dot products in vector registers.
#include "leaves/matrix/combining.hpp"

namespace mulacc::MULACC_ISA {
namespace plane {
namespace {

constexpr int tile_rows = simd::plane_tile_rows, tile_vectors = simd::plane_tile_vectors,
              tile_cols = tile_vectors * lanes;

// The scheme bounds the depth so that no sum leaves 32 bits.
template <class F, int vectors>
[[gnu::noinline]] void multiply_tiles(const u32* a, const U32* b, Index rows, Index depth, u32* sums) {
  constexpr int run = lanes / F::per_lane;
  const auto* next_b = reinterpret_cast<const std::byte*>(b + depth / F::per_lane * vectors);
  for (Index i = 0; i < rows; i += tile_rows, sums += tile_rows * tile_cols) {
    I32 sum[tile_rows][vectors] = {};
    const U32* column = b;
    for (Index k = 0; k < depth; k += lanes, a += tile_rows * run, next_b += simd::bytes) {
      __builtin_prefetch(a + 256), __builtin_prefetch(a + 256 + 16);
      __builtin_prefetch(next_b, 0, 2);
#pragma GCC unroll 4
      for (int g = 0; g < run; ++g, column += vectors) {
        U32 right[vectors];
#pragma GCC unroll 4
        for (int v = 0; v < vectors; ++v) right[v] = column[v];
#pragma GCC unroll 6
        for (int r = 0; r < tile_rows; ++r) {
          const U32 left = U32{} + a[r * run + g];
#pragma GCC unroll 4
          for (int v = 0; v < vectors; ++v) sum[r][v] = F::dot(sum[r][v], left, right[v]);
        }
      }
    }
#pragma GCC unroll 6
    for (int r = 0; r < tile_rows; ++r)
#pragma GCC unroll 4
      for (int v = 0; v < vectors; ++v) simd::store(sums + r * tile_cols + v * lanes, sum[r][v]);
  }
}

template <class F, int vectors = tile_vectors>
void multiply(const Strip& strip) {
  if constexpr (vectors > 1)
    if (strip.cols <= (vectors - 1) * lanes) return multiply<F, vectors - 1>(strip);
  strip.each_product([&](const std::byte* a, const std::byte* b, u32* sums) {
    multiply_tiles<F, vectors>(reinterpret_cast<const u32*>(a), reinterpret_cast<const U32*>(b), strip.rows,
                               strip.depth, sums);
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
