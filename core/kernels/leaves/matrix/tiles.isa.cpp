// The micro-kernel that multiplies 8-bit planes in tile registers.
#include "leaves/matrix/combining.hpp"

namespace mulacc::MULACC_ISA {
namespace plane {
namespace {

// A register holds 16 × 64 entries of a, 64 × 16 of b, or 16 × 16 sums.
constexpr int side = 16, run = 64;

// Up to two by two tiles of sums, in registers 0 to 3. The strip of b stays in the first cache, and a passes
// through it.
template <bool tall, bool wide>
void multiply_square(simd::Tiles& tiles, const std::byte* a, const std::byte* b, Index depth, u32* sums) {
  constexpr Index b_stride = wide ? 2 * run : run, stride = 2 * side * sizeof(u32);
  tiles.zero<0>();
  if (wide) tiles.zero<1>();
  if (tall) tiles.zero<2>();
  if (tall && wide) tiles.zero<3>();
  for (Index k = 0; k < depth; k += run, a += side * run, b += side * b_stride) {
    tiles.load<4, false>(a, run), tiles.load<6, true>(b, b_stride), tiles.multiply<0, 4, 6>();
    if (wide) tiles.load<7, true>(b + run, b_stride), tiles.multiply<1, 4, 7>();
    if (tall) tiles.load<5, false>(a + side * depth, run), tiles.multiply<2, 5, 6>();
    if (tall && wide) tiles.multiply<3, 5, 7>();
  }
  tiles.store<0>(sums, stride);
  if (wide) tiles.store<1>(sums + side, stride);
  if (tall) tiles.store<2>(sums + 2 * side * side, stride);
  if (tall && wide) tiles.store<3>(sums + 2 * side * side + side, stride);
}

template <bool wide = true>
void multiply(const Strip& strip) {
  if (wide && strip.cols <= side) return multiply<false>(strip);
  simd::Tiles tiles;
  strip.each_product(
      [&, rows = strip.rows, depth = strip.depth](const std::byte* a, const std::byte* b, u32* sums) {
        Index i = 0;
        for (; i + side < rows; i += 2 * side)
          multiply_square<true, wide>(tiles, a + i * depth, b, depth, sums + i * 2 * side);
        if (i < rows) multiply_square<false, wide>(tiles, a + i * depth, b, depth, sums + i * 2 * side);
      });
}

template <bool fast, class F = Form<u8, side, 2, run>>
constexpr PlaneLoops loops() {
  static_assert(!fast || lanes == side);
  if constexpr (fast) return loops_around<F>(multiply<fast>);
  return {};
}

}  // namespace
}  // namespace plane

constinit const PlaneLoops tile_planes = plane::loops<simd::has_tiles>();

}  // namespace mulacc::MULACC_ISA
