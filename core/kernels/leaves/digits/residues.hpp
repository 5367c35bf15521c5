// Numbers of several limbs to and from their residues modulo word primes, a vector of numbers at a time.
#pragma once

#include "arithmetic/modulus.hpp"
#include "engine/ring.hpp"
#include "isa/sets.hpp"

namespace mulacc {

// Residues are a matrix with a row for each prime: words of 4 bytes for primes below 2^30, or of 8 for those
// below 2^50. Its rows are padded to a multiple of `padding`. A call takes at most `piece` numbers.
struct ResidueLoops {
  static constexpr Index piece = 128, padding = 32, most_terms = 25;
  // Numbers and weights are cut into digits. Against a wide prime, a number's digits are two bits narrower.
  static constexpr int digit_bits = 29, most_digits = 20, half_residue_bits = 25;
  using Digits = std::array<u64, most_digits>;

  struct Prime {
    Modulus modulus;
    Digits powers;  // of the digits' base, modulo the prime
  };

  void (*reduce)(const View& residues, const View& numbers, const Prime* primes);
  // Limb l of totals[j] is at totals[l·piece + j], for l up to and including `limbs`. Each total is the sum
  // of a column's residues times their weights. A wide residue is two terms, and has two weights.
  void (*weigh)(u64* totals, int limbs, const View& residues, const Digits* weights);
};

MULACC_FOR_EACH_ISA(extern const ResidueLoops residue_loops;)

}  // namespace mulacc
