cmake_minimum_required(VERSION 3.20)
project(mulacc LANGUAGES NONE)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(FATAL_ERROR
    "mulacc compiles its kernels and found no C++ compiler. Install GCC 12, Clang 16 or later "
    "(Debian, Ubuntu: apt-get install g++; Fedora: dnf install gcc-c++), or name one in CXX.")
endif()
enable_language(CXX)

set(oldest_GNU 12)
set(oldest_Clang 16)
set(oldest ${oldest_${CMAKE_CXX_COMPILER_ID}})
if(NOT oldest OR CMAKE_CXX_COMPILER_VERSION VERSION_LESS oldest)
  message(FATAL_ERROR
    "mulacc's kernels need GCC 12, Clang 16 or later, but ${CMAKE_CXX_COMPILER} is ${CMAKE_CXX_COMPILER_ID} "
    "${CMAKE_CXX_COMPILER_VERSION}. Name another compiler in CXX, or install a wheel.")
endif()

option(MULACC_SANITIZE "Build under AddressSanitizer and UBSan" OFF)
# Only the tests need these, so a wheel leaves them out. An editable install has them.
string(COMPARE NOTEQUAL "${SKBUILD_STATE}" wheel in_development)
option(MULACC_REFERENCE_SETS "Build the sets that imitate others over the reference primitives" ${in_development})
set(MULACC_SETS "" CACHE STRING "The instruction sets to build beside portable, for a quicker build; empty for all")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
include_directories(. "${CMAKE_CURRENT_BINARY_DIR}/generated")
add_compile_options(-Wall -Wno-psabi -fno-strict-aliasing -fno-math-errno)
if(MULACC_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined $<$<CXX_COMPILER_ID:Clang>:-shared-libasan>)
endif()

find_package(Threads REQUIRED)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
  OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
find_package(nanobind CONFIG REQUIRED)

include(isa/sets.cmake)

# A file named *.isa.cpp is compiled once for each instruction set, with MULACC_ISA as its namespace.
file(GLOB_RECURSE common CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cpp)
set(for_each_isa ${common})
list(FILTER for_each_isa INCLUDE REGEX "\\.isa\\.cpp$")
list(FILTER common EXCLUDE REGEX "^isa/.*/|\\.isa\\.cpp$")
set(bindings ${common})
list(FILTER bindings INCLUDE REGEX "^bindings/")
list(FILTER common EXCLUDE REGEX "^bindings/")
# Only the bindings see Python, so wheels for several Pythons share all the rest.
if(SKBUILD_SABI_COMPONENT)
  set(abi STABLE_ABI)
endif()
nanobind_add_module(_kernels NOMINSIZE NOSTRIP ${abi} ${bindings})
add_library(common OBJECT ${common})
target_compile_options(common PRIVATE -fno-stack-protector)
target_link_libraries(_kernels PRIVATE common Threads::Threads)
# Most files are short, and parsing these would be half of their compile time.
set(precompiled <algorithm> <array> <atomic> <bit> <cmath> <cstring> <memory> <optional> <span> <stdexcept>
  <thread> <vector>)
target_precompile_headers(common PRIVATE ${precompiled})
target_precompile_headers(_kernels PRIVATE ${precompiled} <nanobind/nanobind.h>)
# Limbs go through chains of carries, and moving them in and out of vectors between two chains is slow.
set_source_files_properties(rings/wide.cpp PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)

# The linker keeps the first copy of an inline function, so portable is linked first and the rest by
# preference. That is safe while each set's flags include those of the sets before it.
set(linked portable ${isas})
list(REMOVE_DUPLICATES linked)
foreach(isa IN LISTS linked)
  if(base_${isa} STREQUAL isa)
    add_library(${isa} OBJECT ${for_each_isa})
    target_precompile_headers(${isa} PRIVATE ${precompiled} isa/simd.hpp)
  else()
    add_library(${isa} OBJECT ${rebuilds_${isa}})
  endif()
  target_include_directories(${isa} PRIVATE isa/${isa})
  target_compile_options(${isa} PRIVATE ${flags_${isa}})
  target_compile_definitions(${isa} PRIVATE MULACC_ISA=${namespace_${isa}})
  target_sources(common PRIVATE isa/${isa}/detect.cpp)
  target_link_libraries(_kernels PRIVATE ${isa})
endforeach()

install(TARGETS _kernels LIBRARY DESTINATION mulacc)
