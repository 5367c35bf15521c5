# Haswell, Zen and later.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(preference 20)
endif()
set(flags -mavx2 -mfma -mbmi -mbmi2 -mpclmul -mpopcnt -mlzcnt)
