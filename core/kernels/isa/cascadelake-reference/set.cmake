# The planes of cascadelake over the reference primitives, so that any processor with AVX2 can test them.
if(MULACC_REFERENCE_SETS AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(preference 0)
endif()
set(flags -O1)
set(algorithms cascadelake)
set(base avx2)
set(rebuilds isa/probe.isa.cpp leaves/matrix/planes.isa.cpp)
