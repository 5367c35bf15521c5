#include "domains/roots.hpp"

#include <bit>
#include <numeric>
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
  if (modulus.n ? std::gcd(modulus.n, x) != 1 : x % 2 == 0)
    throw std::invalid_argument("a transform's constant is not a unit");
  return modulus.invert(x);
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
