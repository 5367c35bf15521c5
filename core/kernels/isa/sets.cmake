# Finds the instruction sets, and writes isa/registry.hpp. A set is a folder here that holds:
#
#   set.cmake       sets `flags`, and `preference`: the default is the supported set with the highest.
#                   It sets no preference where the set cannot be built. A set that runs another's
#                   algorithms over the reference primitives names that one in `algorithms`.
#                   A set that adds little to another names it as its `base`, and compiles only the
#                   files that it lists in `rebuilds`. For the rest it runs the base's code.
#   detect.cpp      supported(): whether this processor has it
#   shape.hpp       what it has, and the tile sizes that suit it; portable/shape.hpp explains each
#   primitives.hpp  those of reference/primitives.hpp that it has instructions for

file(GLOB descriptions CONFIGURE_DEPENDS "${CMAKE_CURRENT_LIST_DIR}/*/set.cmake")
set(isas)
set(rebuilt)
foreach(description IN LISTS descriptions)
  cmake_path(GET description PARENT_PATH folder)
  cmake_path(GET folder FILENAME isa)
  unset(preference)
  unset(flags)
  unset(rebuilds)
  set(algorithms ${isa})
  set(base ${isa})
  include("${description}")
  list(APPEND rebuilt ${rebuilds})
  set(wanted portable ${MULACC_SETS})
  if(DEFINED preference AND (NOT MULACC_SETS OR (isa IN_LIST wanted AND base IN_LIST wanted)))
    list(APPEND isas "${preference}:${isa}")
    foreach(fact flags algorithms base rebuilds)
      set(${fact}_${isa} ${${fact}})
    endforeach()
    string(MAKE_C_IDENTIFIER ${isa} namespace_${isa})
  endif()
endforeach()
list(SORT isas COMPARE NATURAL)
list(TRANSFORM isas REPLACE "^.*:" "")
list(REMOVE_DUPLICATES rebuilt)

# Adds to `registry` a macro that lists the sets which compile `source`, or every set.
function(register macro source)
  string(APPEND registry "#define ${macro}(F, ...)")
  foreach(isa IN LISTS isas)
    list(FIND isas ${isa} index)
    if(source STREQUAL "every set" OR base_${isa} STREQUAL isa OR source IN_LIST rebuilds_${isa})
      string(APPEND registry " F(${index}, ${namespace_${isa}}, \"${isa}\", \"${algorithms_${isa}}\","
        " ${namespace_${base_${isa}}}, __VA_ARGS__)")
    endif()
  endforeach()
  set(registry "${registry}\n" PARENT_SCOPE)
endfunction()

set(registry)
register(MULACC_REGISTRY "every set")
register(MULACC_BASES "any other file")
foreach(source IN LISTS rebuilt)
  cmake_path(GET source STEM stem)
  register(MULACC_BUILDS_OF_${stem} ${source})
endforeach()
file(CONFIGURE OUTPUT generated/isa/registry.hpp CONTENT "${registry}")
