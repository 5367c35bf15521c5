// The tree of moduli that every transform here walks.
//
// A node of index k and size w stands for the modulus x^w - z(k). Node 0 is x^w - 1 and node 1 is
// x^w + 1. With t(k) a square root of z(k), node k splits into 2k and 2k + 1, which are
// x^(w/2) - t(k) and x^(w/2) + t(k). t(k) is a root of unity raised to the bit reversal of k, so
// the leaves under node 0 are the bit-reversed DFT, and the twist of any other node costs nothing.
#pragma once
#include <array>

#include "arithmetic/modulus.hpp"

namespace mulacc::transforms {

// Throws std::invalid_argument unless x is a unit.
u64 invert(const Modulus& modulus, u64 x);

// The narrowest machine word that holds the residues.
inline Index word_bytes(const Modulus& modulus) { return modulus.bits() > 32 ? 8 : 4; }

// The twiddles of an odd prime, from one root of each order. A prime with 2^s | p - 1 has the
// nodes below 2^s, and can split those below 2^(s-1).
class Roots {
 public:
  explicit Roots(u64 prime);

  const Modulus& modulus() const { return modulus_; }
  int two_adicity() const { return two_adicity_; }
  u64 twiddle(u64 node) const { return product(forward_, node); }
  u64 inverse_twiddle(u64 node) const { return product(backward_, node); }
  u64 constant(u64 node) const;  // z(node)

 private:
  using Table = std::array<u64, 64>;  // entry j is t(2^j), of order 2^(j+2), or its inverse
  u64 product(const Table& table, u64 node) const;

  Modulus modulus_;
  int two_adicity_;
  Table forward_{}, backward_{};
};

}  // namespace mulacc::transforms
