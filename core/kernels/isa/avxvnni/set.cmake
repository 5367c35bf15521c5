# Alder Lake, Sierra Forest and later: avx2 with the dot products of AVX-VNNI.
include("${CMAKE_CURRENT_LIST_DIR}/../avx2/set.cmake")
if(DEFINED preference)
  set(preference 30)
endif()
set(base avx2)
set(rebuilds isa/probe.isa.cpp leaves/matrix/planes.isa.cpp)
