// What a ring supplies: arithmetic and two classical leaves. The algorithms above them are written once.
#pragma once

#include <array>
#include <optional>

#include "engine/view.hpp"

namespace mulacc {

class Run;

// One canonical element, as little-endian limbs. Unused limbs are zero.
struct Scalar {
  // A modulus or a binary field has at most `modulus_limbs`. Only an extension's elements have more.
  static constexpr int capacity = 32, modulus_limbs = 8;
  std::array<u64, capacity> limbs{};

  constexpr Scalar(u64 word = 0) : limbs{word} {}
  u64 word() const { return limbs[0]; }
  bool operator==(const Scalar& other) const {
    if (word() != other.word()) return false;
    u64 difference = 0;
    for (int i = 0; i < capacity; ++i) difference |= limbs[i] ^ other.limbs[i];
    return !difference;
  }
};

Scalar get(const View& view, Index row, Index col);
void put(const View& view, Index row, Index col, const Scalar& value);

struct Position {
  Index row, col;
};

// Rings are immutable and commutative. None of these methods tallies operations: see engine/steps.hpp
// and engine/classical.hpp. Views that are written never overlap the others.
class Ring {
 public:
  virtual ~Ring() = default;

  virtual Scalar sum(const Scalar& x, const Scalar& y) const = 0;
  virtual Scalar product(const Scalar& x, const Scalar& y) const = 0;
  virtual Scalar negative(const Scalar& x) const = 0;
  // Of a unit.
  virtual Scalar inverse(const Scalar& x) const = 0;

  // Where `view` holds something that is no canonical element, if anywhere.
  virtual std::optional<Position> find_invalid(const View& view) const = 0;

  // dst += by·src, for views of one shape.
  virtual void add(const View& dst, const View& src, const Scalar& by) const = 0;
  // dst *= by.
  virtual void scale(const View& dst, const Scalar& by) const = 0;

  // c += alpha·a·b, classically, for operands that are not empty. They only read a and b, work in any
  // workspace, even none, and return early once run.stopped(). The defaults go a row at a time.
  virtual void multiply_matrices(const View& c, const View& a, const View& b, const Scalar& alpha,
                                 Run& run) const;
  virtual void multiply_polynomials(const View& c, const View& a, const View& b, const Scalar& alpha,
                                    Run& run) const;

  bool is_sign(const Scalar& x) const { return x == Scalar(1) || negative(x) == Scalar(1); }
  Scalar power(const Scalar& x, const Scalar& exponent) const;

 protected:
  // Fermat's inverse, in a field of largest + 1 elements.
  Scalar inverse_in_field(const Scalar& x, Scalar largest) const;
};

}  // namespace mulacc
