// See portable/shape.hpp for the meanings.
#pragma once

#include "isa/neon/shape.hpp"

namespace mulacc::MULACC_ISA::simd {

constexpr bool has_dot8 = true;

}  // namespace mulacc::MULACC_ISA::simd
