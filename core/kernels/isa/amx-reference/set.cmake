# The algorithms of amx over the reference primitives, so that any processor can test them.
include("${CMAKE_CURRENT_LIST_DIR}/../avx512-reference/set.cmake")
set(algorithms amx)
set(base avx512-reference)
set(rebuilds leaves/matrix/tiles.isa.cpp)
