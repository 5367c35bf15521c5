#include "isa/sets.hpp"

namespace mulacc {

// Each is in its set's detect.cpp, which is compiled without the set's flags.
MULACC_FOR_EACH_ISA(bool supported();)

std::span<const InstructionSet> instruction_sets() {
#define MULACC_DESCRIBE(index, set, label, algorithms, ...) {label, algorithms, set::supported},
  static constexpr InstructionSet sets[] = {MULACC_REGISTRY(MULACC_DESCRIBE, )};
  return sets;
}

int active_isa = [] {
  int index = int(instruction_sets().size()) - 1;
  while (!instruction_sets()[index].supported()) --index;
  return index;
}();

}  // namespace mulacc
