cmake_minimum_required(VERSION 3.20)
project(mulacc LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(FATAL_ERROR
    "mulacc compiles its kernels and found no C++ compiler. Install GCC 12 or later "
    "(Debian, Ubuntu: apt-get install g++; Fedora: dnf install gcc-c++), or name one in CXX.")
endif()
enable_language(CXX)

option(MULACC_SANITIZE "Build under AddressSanitizer and UBSan" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
include_directories(.)
add_compile_options(-Wall -Wno-psabi -fno-strict-aliasing -fno-math-errno)
if(MULACC_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

find_package(Threads REQUIRED)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
  OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
find_package(nanobind CONFIG REQUIRED)

# A file in a folder named for an instruction set is compiled for that set. A file named *.isa.cpp is
# compiled once for each, with MULACC_ISA as its namespace.
set(isas portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND isas avx2 avx512)
endif()
set(flags_avx2 -mavx2 -mfma -mbmi -mbmi2 -mpclmul -mpopcnt -mlzcnt)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512bw -mavx512dq -mavx512vl -mavx512vnni -mavx512ifma
  -mavx512vbmi -mavx512vbmi2 -mgfni -mvpclmulqdq -mprefer-vector-width=512)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 warns about the undefined vectors inside its own intrinsics.
  list(APPEND flags_avx512 -Wno-uninitialized -Wno-maybe-uninitialized)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cpp)
set(common ${sources})
list(FILTER common EXCLUDE REGEX "(^|/)(portable|avx2|avx512)/|\\.isa\\.cpp$")
nanobind_add_module(_kernels NOMINSIZE NOSTRIP ${common})
target_link_libraries(_kernels PRIVATE Threads::Threads)

# The linker keeps the first copy of an inline function, so the sets are linked from the oldest up: shared
# code then never holds an instruction that its caller's processor lacks.
foreach(isa IN LISTS isas)
  set(own ${sources})
  list(FILTER own INCLUDE REGEX "(^|/)${isa}/|\\.isa\\.cpp$")
  add_library(${isa} OBJECT ${own})
  target_compile_options(${isa} PRIVATE ${flags_${isa}})
  target_compile_definitions(${isa} PRIVATE MULACC_ISA=${isa})
  target_link_libraries(_kernels PRIVATE ${isa})
endforeach()

install(TARGETS _kernels LIBRARY DESTINATION mulacc)
