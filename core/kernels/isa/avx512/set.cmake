# Ice Lake, Zen 4 and later: with VNNI, IFMA, VBMI, GFNI and VPCLMULQDQ.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(preference 50)
endif()
set(flags -mavx2 -mfma -mbmi -mbmi2 -mpclmul -mpopcnt -mlzcnt -mavx512f -mavx512bw -mavx512dq -mavx512vl
  -mavx512vnni -mavx512ifma -mavx512vbmi -mavx512vbmi2 -mgfni -mvpclmulqdq -mprefer-vector-width=512)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 warns about the undefined vectors inside its own intrinsics.
  list(APPEND flags -Wno-uninitialized -Wno-maybe-uninitialized)
endif()
