// Each instruction set's loops behind load and store, indexed by the logarithm of the word's size.
#pragma once

#include "engine/view.hpp"
#include "isa/sets.hpp"

namespace mulacc {

struct ElementLoops {
  void (*load[4])(const View& view, const std::byte* first, Index count, void* words);
  void (*store[4])(const View& view, std::byte* first, Index count, const void* words);
};

MULACC_FOR_EACH_ISA(extern const ElementLoops element_loops;)

}  // namespace mulacc
