#include "transforms/roots.hpp"

#include <bit>
#include <stdexcept>
#include <utility>

namespace mulacc::transforms {
namespace {

// Under the generalised Riemann hypothesis the least one is below 2 ln^2 p, which is under 4000.
u64 non_residue(const Modulus& prime) {
  for (u64 x = 2; x < 4000 && x < prime.n; ++x)
    if (prime.power(x, prime.n / 2) == prime.largest()) return x;
  throw std::invalid_argument("roots of unity need an odd prime");
}

}  // namespace

u64 invert(const Modulus& modulus, u64 x) {
  // Euclid's algorithm, with remainder = cofactor * x modulo n on both rows.
  u128 previous = u128(modulus.largest()) + 1, remainder = x;
  u64 previous_cofactor = 0, cofactor = 1;
  while (remainder > 1) {
    const u64 step = modulus.multiply(modulus.reduce(previous / remainder), cofactor);
    previous_cofactor = std::exchange(cofactor, modulus.subtract(previous_cofactor, step));
    previous = std::exchange(remainder, previous % remainder);
  }
  if (!remainder) throw std::invalid_argument("a transform's constant is not a unit");
  return cofactor;
}

Roots::Roots(u64 prime) : modulus_{prime}, two_adicity_(std::countr_zero(prime - 1)) {
  u64 root = modulus_.power(non_residue(modulus_), (prime - 1) >> two_adicity_);
  u64 inverse = invert(modulus_, root);
  for (int j = two_adicity_ - 2; j >= 0; --j) {
    forward_[j] = root;
    backward_[j] = inverse;
    root = modulus_.multiply(root, root);
    inverse = modulus_.multiply(inverse, inverse);
  }
}

u64 Roots::constant(u64 node) const {
  const u64 parent = twiddle(node / 2);
  return node & 1 ? modulus_.negate(parent) : parent;
}

u64 Roots::product(const Table& table, u64 node) const {
  u64 result = 1;
  for (; node; node &= node - 1) result = modulus_.multiply(result, table[std::countr_zero(node)]);
  return result;
}

}  // namespace mulacc::transforms
