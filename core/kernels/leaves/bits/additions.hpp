// Sums of matrices over GF(2), each of which may be packed or not.
#pragma once

#include "engine/packed.hpp"

namespace mulacc {

// dst += src, for views of one shape. They may be the same view, which then becomes zero.
void add_bits(const View& dst, const View& src);

// Bit t of words[i] is entry 64·i + t of the row, which is not empty. The last word is padded with zeros.
void read_bits(const View& row, u64* words);

}  // namespace mulacc
