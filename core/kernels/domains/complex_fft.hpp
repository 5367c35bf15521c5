// The transform of a small modulus, over the complex numbers. Its rounding errors are bounded in advance, so
// the nearest integers to its results are exact.
//
// Residues count as the integers of least magnitude. With ε = 2^-53 and |a| for the Euclidean norm, a sum of
// s products is off by less than (1024 + s)·ε·Σ|a|·|b| in each coefficient, by Percival's argument:
//
// - A level is √2 times an isometry. It adds a relative error of √5·ε for its product, ε for its sum, and its
//   twiddle's own. Twiddles come in pairs, of which one is within 7ε and the other, its square, within 17ε.
// - That makes under 16ε for each of at most 20 levels, in each of three transforms.
// - The product of two blocks adds under 64ε, and each sum of such products one more.
// - A coefficient is the mean of one entry from each block, times roots of unity. By Cauchy and Schwarz, the
//   mean of their magnitudes is at most |a|·|b|, and that of their errors at most the sum above times that.
//
// The planner keeps the bound below 1/4.
#pragma once
#include <memory>

#include "arithmetic/modulus.hpp"
#include "domains/transform.hpp"
#include "isa/sets.hpp"

namespace mulacc::transforms {

// The most blocks of one grain that nodes 0 and 1 have between them.
inline constexpr Index most_complex_blocks = 1 << 20;

// The most that Σ|a|·|b| may be.
constexpr u64 largest_complex_norm(u64 summands) { return (u64(1) << 51) / (1024 + summands); }

// Its words have 8 bytes, its grain is two vectors of them, and its only scale is 1.
MULACC_FOR_EACH_ISA(std::unique_ptr<Transform> complex_fft(const Modulus& modulus);)

}  // namespace mulacc::transforms
