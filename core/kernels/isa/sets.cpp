#include "isa/sets.hpp"

#include <string_view>

namespace mulacc {

// Each is in its set's detect.cpp, which is compiled without the set's flags.
MULACC_REGISTRY(MULACC_DECLARE_IN, bool supported();)

std::span<const InstructionSet> instruction_sets() {
#define MULACC_DESCRIBE(index, set, label, algorithms, base, ...) \
  {label, algorithms, std::string_view(#set) != #base, set::supported},
  static constexpr InstructionSet sets[] = {MULACC_REGISTRY(MULACC_DESCRIBE, )};
  return sets;
}

// mulacc.machine selects one as it is imported.
int active_isa = 0;

}  // namespace mulacc
