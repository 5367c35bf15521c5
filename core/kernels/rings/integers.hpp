// Integers to and from residues modulo a word. Each view is a list of integers, one in each row.
#pragma once

#include "arithmetic/modulus.hpp"

namespace mulacc::integers {

// A row of `limbs` is a dense two's complement integer. A row of `digits` is a dense polynomial in
// 2^bits, for bits < 63, whose coefficients have either sign and are kept modulo n.

// Cuts each integer into its first `count` digits, of magnitude up to 2^(bits - 1).
void cut_digits(const View& digits, const View& limbs, Index count, int bits, u64 n);

// Adds to each integer the value of its digits, which are read as those of least magnitude.
void add_digits(const View& limbs, const View& digits, int bits, u64 n);

// The same for digits that are known modulo two primes below 2^30, in words of 4 bytes.
void add_digits(const View& limbs, const View& first, const View& second, int bits, u64 p, u64 q);

// residues[i] = limbs[i] mod n.
void reduce(u64* residues, const View& limbs, const Modulus& modulus);

}  // namespace mulacc::integers
