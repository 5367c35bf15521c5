// The block FFT's vector loops, for an odd word modulus. They only add, subtract and halve.
#pragma once
#include "isa/sets.hpp"
#include "isa/types.hpp"

namespace mulacc::transforms {

// Arrays are aligned words of one width, which hold residues modulo n. A butterfly takes (x, y) to
// (x + y, y - x), and `undo` takes that back.
struct ButterflyLoops {
  // On each pair of words, at one place of two arrays.
  void (*pairs)(u64 n, void* const* arrays, Index count, bool undo);
  // BlockSteps::two_levels on eight arrays: a run of the low half and of the high half of each block. Bit j
  // of `wraps` says that the run of block j + 1 has gone once more around its half than that of block j.
  void (*two_levels)(u64 n, void* const* arrays, Index count, int wraps, bool undo);
};

// For words of 1, 2, 4 and 8 bytes.
MULACC_FOR_EACH_ISA(extern const ButterflyLoops butterfly_loops[4];)

}  // namespace mulacc::transforms
