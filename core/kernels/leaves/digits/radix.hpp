// Numbers below 2^32 to and from their digits in a small base.
#pragma once

#include "engine/view.hpp"
#include "isa/sets.hpp"

namespace mulacc {

// Column j of `digits` is element j of the row, lowest digit first. There are two or more, and `largest`
// bounds the elements.
struct RadixLoops {
  void (*spread)(const View& row, const View& digits, u32 base, u32 largest);
  void (*gather)(const View& digits, const View& row, u32 base, u32 largest);
};

MULACC_FOR_EACH_ISA(extern const RadixLoops radix_loops;)

}  // namespace mulacc
