# Neoverse N1, Apple's M1 and later: neon with 8-bit dot products.
include("${CMAKE_CURRENT_LIST_DIR}/../neon/set.cmake")
if(DEFINED preference)
  set(preference 30)
endif()
list(TRANSFORM flags REPLACE "armv8-a" "armv8.2-a+dotprod")
set(base neon)
set(rebuilds isa/probe.isa.cpp leaves/matrix/planes.isa.cpp)
