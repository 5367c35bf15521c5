// Thirty-two registers of 16 bytes. See portable/shape.hpp for the meanings.
#pragma once

#include "isa/types.hpp"

namespace mulacc::MULACC_ISA::simd {

constexpr int bytes = 16, carryless_bytes = 16;

constexpr bool has_multiply32 = false;
constexpr bool has_multiply52 = false;
constexpr bool has_byte_look_up = true;
constexpr bool has_word_look_up = false;
constexpr bool has_bit_matrices = false;
constexpr bool has_lane_dots = true;

constexpr int plane_tile_rows = 8, plane_tile_vectors = 3;
constexpr int byte_tile_rows = 4, byte_tile_width = 256, byte_tile_depth = 256;

}  // namespace mulacc::MULACC_ISA::simd
