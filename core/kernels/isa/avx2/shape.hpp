// Sixteen registers of 32 bytes. See portable/shape.hpp for the meanings.
#pragma once

#include "isa/types.hpp"

namespace mulacc::MULACC_ISA::simd {

constexpr int bytes = 32, carryless_bytes = 16;

constexpr bool has_multiply32 = true;
constexpr bool has_multiply52 = false;
constexpr bool has_byte_look_up = true;
constexpr bool has_word_look_up = false;
constexpr bool has_bit_matrices = false;
constexpr bool has_fused = true;

constexpr int plane_tile_rows = 6, plane_tile_vectors = 2;
constexpr int byte_tile_rows = 4, byte_tile_width = 256, byte_tile_depth = 256;

}  // namespace mulacc::MULACC_ISA::simd
