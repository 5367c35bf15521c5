# aarch64 with PMULL, which every server has. Only Linux is asked what the processor has.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64" AND CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(preference 20)
endif()
set(flags -march=armv8-a+crypto)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # Or it moves loads up before it gives out registers, and then spills the sums.
  list(APPEND flags -fno-schedule-insns)
endif()
