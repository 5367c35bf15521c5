// Runs one primitive alone, so that the tests can hold each set's against its definition.
#pragma once

#include <string_view>

#include "isa/sets.hpp"
#include "isa/types.hpp"

namespace mulacc {

// Each array has this many bytes, of which a primitive uses the first.
inline constexpr Index probe_bytes = 256;

// Returns how many bytes of `out` the result takes, or 0 for an unknown name.
MULACC_FOR_EACH_BUILD(probe, Index probe(std::string_view name, u8* out, const u8* x, const u8* y,
                                         const u8* z, Index count);)

}  // namespace mulacc
