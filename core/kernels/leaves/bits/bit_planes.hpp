// Transposes the bits of a row of elements, 64 elements at a time.
#pragma once

#include "engine/view.hpp"
#include "isa/sets.hpp"

namespace mulacc {

// Bit t of words[i·bits + p] is bit p of element 64·i + t. No element has a bit past `bits`.
struct BitPlanes {
  // Pads the last 64 elements with zeros.
  void (*pack)(const View& row, int bits, u64* words);
  void (*unpack)(const View& row, int bits, const u64* words);
};

MULACC_FOR_EACH_ISA(extern const BitPlanes bit_planes;)

}  // namespace mulacc
