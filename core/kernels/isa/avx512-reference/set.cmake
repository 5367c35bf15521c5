# The algorithms and tiles of avx512 over the reference primitives, so that any processor can test them.
if(MULACC_REFERENCE_SETS)
  set(preference 0)
endif()
set(algorithms avx512)
# Each operation on such a vector is dozens of instructions, and inlining them takes minutes.
set(flags -O1 -fno-inline)
