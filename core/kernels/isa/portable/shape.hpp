// Vectors of 16 bytes, and no special instruction. Every set defines these same names.
#pragma once

#include "isa/types.hpp"

namespace mulacc::MULACC_ISA::simd {

// The size of a vector, and of one that carryless_products() takes.
constexpr int bytes = 16, carryless_bytes = 16;

// Which primitives are fast enough to build an algorithm on.
constexpr bool has_multiply32 = false;    // it beats 64-bit products in general registers
constexpr bool has_multiply52 = false;    // add_low52() and add_high52()
constexpr bool has_byte_look_up = false;  // look_up_bytes() and repeat16()
constexpr bool has_word_look_up = false;  // look_up_words()
constexpr bool has_bit_matrices = false;  // apply_bit_matrices()
// reference/primitives.hpp has four more, which a set need name only if it has them: has_fused, has_dot8,
// has_lane_dots and has_tiles.

// The tile of sums of dot16() or dot8() that fills the registers.
constexpr int plane_tile_rows = 6, plane_tile_vectors = 2;
// The leaves for GF(2^k), k ≤ 16: rows and bytes across a tile, and the most maps that a row of it sums.
constexpr int byte_tile_rows = 4, byte_tile_width = 256, byte_tile_depth = 256;

}  // namespace mulacc::MULACC_ISA::simd
