# Sapphire Rapids and later: avx512 with AMX's tiles. Only Linux is asked for permission to use them.
include("${CMAKE_CURRENT_LIST_DIR}/../avx512/set.cmake")
if(DEFINED preference AND CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(preference 60)
else()
  unset(preference)
endif()
set(base avx512)
set(rebuilds leaves/matrix/tiles.isa.cpp)
