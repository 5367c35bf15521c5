// Signed integers of up to four bytes, read where they lie, as residues.
#pragma once

#include "arithmetic/modulus.hpp"
#include "isa/sets.hpp"

namespace mulacc::transforms {

// Writes the residues of one row as words of 4 or 8 bytes, which must hold them.
using SignedResidues = void (*)(void* words, Index bytes, const View& row, const Modulus& modulus);
MULACC_FOR_EACH_ISA(extern const SignedResidues signed_residues;)

}  // namespace mulacc::transforms
