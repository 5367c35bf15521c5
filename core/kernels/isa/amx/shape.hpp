// See portable/shape.hpp for the meanings.
#pragma once

#include "isa/avx512/shape.hpp"

namespace mulacc::MULACC_ISA::simd {

constexpr bool has_tiles = true;

}  // namespace mulacc::MULACC_ISA::simd
