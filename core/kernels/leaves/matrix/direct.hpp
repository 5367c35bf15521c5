// The leaf for word moduli that packs next to nothing: for small and thin products, batches of them, and
// strict mode. It takes about 40 KiB of stack.
#pragma once

#include "engine/kernel.hpp"
#include "leaves/matrix/transfers.hpp"

namespace mulacc {

// c += alpha·a·b where c is thin, with the long operand read where it lies.
struct DirectLoops {
  using Loop = void (*)(const Ring& ring, const Modulus& modulus, const View& c, const View& a, const View& b,
                        u64 alpha, Run& run);
  Loop dots;    // rows of a against each column of b: for few columns
  Loop sweeps;  // rows of b summed into each row of c: for few rows
};

MULACC_FOR_EACH_ISA(const DirectLoops& direct_loops(const Modulus& modulus);)

class DirectMatrix : public Kernel {
 public:
  // `ring` is Z/modulus.
  DirectMatrix(const Ring& ring, const Modulus& modulus) : Kernel(ring), modulus_(modulus) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override;

  // Whether a product is taken whole, on the stack. A batch of those is shared among the threads.
  static bool is_patch(Index rows, Index depth, Index cols);

 private:
  void multiply(const View& c, const View& a, const View& b, u64 alpha, Run& run) const;
  void multiply_whole(const Series& c, const Series& a, const Series& b, u64 alpha) const;
  void multiply_in_patches(const View& c, const View& a, const View& b, u64 alpha, Run& run) const;

  const Modulus& modulus_;
};

}  // namespace mulacc
