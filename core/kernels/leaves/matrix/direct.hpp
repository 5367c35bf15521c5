// The leaf for word moduli that packs next to nothing: for small and thin products, and strict mode.
#pragma once

#include "arithmetic/modulus.hpp"
#include "engine/kernel.hpp"
#include "isa/sets.hpp"

namespace mulacc {

// c += alpha·a·b in three orders, each with at most 24 KiB of stack.
struct DirectLoops {
  using Loop = void (*)(const Ring& ring, const Modulus& modulus, const View& c, const View& a, const View& b,
                        u64 alpha, Run& run);
  Loop dots;    // rows of a against each column of b: for few columns
  Loop sweeps;  // rows of b summed into each row of c: for few rows
  Loop tiles;   // small tiles of c in registers
};

MULACC_FOR_EACH_ISA(const DirectLoops& direct_loops(const Modulus& modulus);)

class DirectMatrix : public Kernel {
 public:
  // `ring` is Z/modulus.
  DirectMatrix(const Ring& ring, const Modulus& modulus) : Kernel(ring), modulus_(modulus) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  void multiply(const View& c, const View& a, const View& b, u64 alpha, Run& run) const;

  const Modulus& modulus_;
};

}  // namespace mulacc
