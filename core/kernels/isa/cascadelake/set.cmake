# Cascade Lake and Cooper Lake: avx2 with the dot products of AVX-512 VNNI.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(preference 40)
endif()
set(flags -mavx2 -mfma -mbmi -mbmi2 -mpclmul -mpopcnt -mlzcnt -mavx512f -mavx512bw -mavx512dq -mavx512vl
  -mavx512vnni -mprefer-vector-width=512)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 warns about the undefined vectors inside its own intrinsics.
  list(APPEND flags -Wno-uninitialized -Wno-maybe-uninitialized)
endif()
set(base avx2)
set(rebuilds isa/probe.isa.cpp leaves/matrix/planes.isa.cpp)
