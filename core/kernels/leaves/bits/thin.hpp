// A few vectors times a packed matrix over GF(2), whose bytes are read as they lie.
#pragma once

#include "engine/packed.hpp"
#include "engine/run.hpp"

namespace mulacc {

// Whether c is so few rows, and b so packed, that add_thin_product is the way.
bool is_thin_product(const View& c, const View& b);

// c += a·b. c and a may be packed or not.
void add_thin_product(const View& c, const View& a, const View& b, Run& run);

}  // namespace mulacc
