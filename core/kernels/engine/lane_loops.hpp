// Each instruction set's loops behind load and store, indexed by the logarithm of the lane's size.
#pragma once

#include "engine/isa.hpp"
#include "engine/view.hpp"

namespace mulacc {

struct LaneLoops {
  void (*load[4])(const View& view, const std::byte* first, Index count, void* lanes);
  void (*store[4])(const View& view, std::byte* first, Index count, const void* lanes);
};

MULACC_FOR_EACH_ISA(extern const LaneLoops lane_loops;)

}  // namespace mulacc
