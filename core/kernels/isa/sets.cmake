# Finds the instruction sets, and writes isa/registry.hpp. A set is a folder here that holds:
#
#   set.cmake       sets `flags`, and `preference`: the default is the supported set with the highest.
#                   It sets no preference where the set cannot be built. A set that runs another's
#                   algorithms over the reference primitives names that one in `algorithms`.
#   detect.cpp      supported(): whether this processor has it
#   shape.hpp       what it has, and the tile sizes that suit it; portable/shape.hpp explains each
#   primitives.hpp  those of reference/primitives.hpp that it has instructions for

file(GLOB descriptions CONFIGURE_DEPENDS "${CMAKE_CURRENT_LIST_DIR}/*/set.cmake")
set(isas)
foreach(description IN LISTS descriptions)
  cmake_path(GET description PARENT_PATH folder)
  cmake_path(GET folder FILENAME isa)
  unset(preference)
  unset(flags)
  set(algorithms ${isa})
  include("${description}")
  if(DEFINED preference AND (NOT MULACC_SETS OR isa IN_LIST MULACC_SETS OR isa STREQUAL "portable"))
    list(APPEND isas "${preference}:${isa}")
    set(flags_${isa} ${flags})
    set(algorithms_${isa} ${algorithms})
    string(MAKE_C_IDENTIFIER ${isa} namespace_${isa})
  endif()
endforeach()
list(SORT isas COMPARE NATURAL)
list(TRANSFORM isas REPLACE "^.*:" "")

set(entries)
foreach(isa IN LISTS isas)
  list(FIND isas ${isa} index)
  string(APPEND entries " F(${index}, ${namespace_${isa}}, \"${isa}\", \"${algorithms_${isa}}\", __VA_ARGS__)")
endforeach()
file(CONFIGURE OUTPUT generated/isa/registry.hpp CONTENT "#define MULACC_REGISTRY(F, ...)${entries}\n")
