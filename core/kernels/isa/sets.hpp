// The instruction sets that kernels are built for, and the choice among them at run time.
#pragma once

#include <span>

#include "isa/registry.hpp"

namespace mulacc {

struct InstructionSet {
  const char* name;
  const char* algorithms;  // its own name, or that of the set that it imitates over the references
  bool has_base;           // whether it runs another set's code, but for a few files
  bool (*supported)();
};

// The least preferred first. A processor that has one need not have those before it.
std::span<const InstructionSet> instruction_sets();

// An index into them. Consult this at each call rather than keeping it: the tests change it.
extern int active_isa;

}  // namespace mulacc

// MULACC_FOR_EACH_ISA(declaration) declares something in each set's namespace, and MULACC_CHOOSE(name)
// is the active set's. Code built for a set must have no initialiser that runs at load time.
#define MULACC_FOR_EACH_ISA(...) \
  MULACC_BASES(MULACC_DECLARE_IN, __VA_ARGS__) MULACC_REGISTRY(MULACC_INHERIT, )
#define MULACC_CHOOSE(name) (MULACC_REGISTRY(MULACC_IF_ACTIVE, name) portable::name)

// A set with a base inherits those. What a file that it rebuilds defines is declared with this instead:
// `stem` is the file's name without its folder and `.isa.cpp`.
#define MULACC_FOR_EACH_BUILD(stem, ...) \
  MULACC_BUILDS_OF_##stem(MULACC_DECLARE_IN, __VA_ARGS__) MULACC_REGISTRY(MULACC_INHERIT, )

#define MULACC_DECLARE_IN(index, set, label, algorithms, base, ...) \
  namespace set {                                                   \
  __VA_ARGS__                                                       \
  }
#define MULACC_IF_ACTIVE(index, set, label, algorithms, base, name) active_isa == index ? set::name:
#define MULACC_INHERIT(index, set, label, algorithms, base, ...) \
  namespace set {                                                \
  using namespace base;                                          \
  }
