# Haswell, Zen and later.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(preference 20)
endif()
set(flags -mavx2 -mfma -mbmi -mbmi2 -mpclmul -mpopcnt -mlzcnt)
# Or GCC copies a structure of vectors in halves, and the next load of a whole one stalls.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  list(APPEND flags -mmove-max=256 -mstore-max=256)
endif()
