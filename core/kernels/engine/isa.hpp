// The instruction sets that kernels are built for, and the choice among them at run time.
#pragma once

namespace mulacc {

// avx512 is Ice Lake, Zen 4 and later: with VNNI, IFMA, VBMI, GFNI and VPCLMULQDQ.
enum class Isa { portable, avx2, avx512 };

Isa best_isa();

// Consult this at each call rather than keeping it: the tests change it between products.
extern Isa active_isa;

}  // namespace mulacc

// MULACC_FOR_EACH_ISA(declaration) declares something in each set's namespace, and MULACC_CHOOSE(name)
// is the active set's. Code built for a set must have no initialiser that runs at load time.
#if defined(__x86_64__)
#define MULACC_FOR_EACH_ISA(...) \
  namespace portable {           \
  __VA_ARGS__                    \
  }                              \
  namespace avx2 {               \
  __VA_ARGS__                    \
  }                              \
  namespace avx512 {             \
  __VA_ARGS__                    \
  }
#define MULACC_CHOOSE(name) \
  (active_isa == Isa::avx512 ? avx512::name : active_isa == Isa::avx2 ? avx2::name : portable::name)
#else
#define MULACC_FOR_EACH_ISA(...) \
  namespace portable {           \
  __VA_ARGS__                    \
  }
#define MULACC_CHOOSE(name) (portable::name)
#endif
