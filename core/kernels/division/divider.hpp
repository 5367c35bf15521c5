// Division by one polynomial, whose last coefficient is a unit.
#pragma once

#include <array>
#include <memory>
#include <optional>

#include "division/ladder.hpp"

namespace mulacc {
class WordRing;
}

namespace mulacc::division {

// The degrees of a sparse divisor's terms below its last, highest first.
struct Terms {
  // None if dividing by one term after another would not pay.
  static std::optional<Terms> of(const View& divisor);

  std::array<Index, 64> degrees;
  Index count = 0;
};

// A sparse divisor is taken a term at a time, in no workspace. For any other of degree n, m coefficients of
// the quotient are one product with the top of its inverse, and a second product takes them out of the rest
// (Barrett's method). That needs 2m + max(m, n) elements beside the ladder's own workspace.
class Divider {
 public:
  // m is at most the quotient's length, and at most n or this.
  static constexpr Index least_block_bound = 256;
  // `remainder` holds n coefficients, and as many more as n or this.
  static constexpr Index stretch = 2048;

  // For so many quotients of that length. The divisor must outlive it.
  Divider(const Ladder& ladder, const View& divisor, Index quotient, Index uses);

  // What `prepare` keeps. Spectra save a third of the transforms of each block.
  Index bytes(bool spectra) const;
  void prepare(std::byte* memory, bool spectra, Run& run);

  // In place. The quotient ends in x from `below` on, and under it the remainder's highest coefficients.
  void divide(const View& x, Index below, Run& run) const;
  // The remainder of a, which is only read, and is itself the answer if it is short.
  View remainder(Scratch& scratch, const View& a, Run& run) const;

  const Ladder& ladder;
  const View divisor;
  const Index degree;

 private:
  // A factor of every block, and its spectrum once there is one.
  struct Factor {
    View values;
    const Domain* domain = nullptr;
    std::byte* spectrum = nullptr;
  };

  void invert(Run& run) const;
  void in_words(const View& x, Index below, Run& run) const;
  void by_terms(const View& rest, const View& top, Run& run) const;
  void by_products(const View& rest, const View& top, Run& run) const;
  void subtract_term(const View& rest, const View& terms, Index degree, const Scalar& by, Run& run) const;
  View cyclic_product(Scratch& scratch, const View& a, const Factor& b, Run& run) const;

  const Ring& ring_;
  const Scalar lead_, scale_;
  const std::optional<Terms> terms_;
  // Set where one scalar loop is faster than any call of a vector loop.
  const WordRing* words_ = nullptr;
  Index block_ = 1;
  bool reuses_ = false;
  // The quotient of x^(degree + block - 1) by the divisor, and the divisor without its last term.
  Factor inverse_, low_;
};

// One with its own memory, for any number of quotients of any length.
class KeptDivider : public Divider {
 public:
  KeptDivider(const Ladder& ladder, const View& divisor) : Divider(ladder, divisor, 1LL << 40, 1) {}

  void prepare(Run& run) {
    memory_ = std::make_unique_for_overwrite<Line[]>(bytes(true) / sizeof(Line));
    Divider::prepare(reinterpret_cast<std::byte*>(memory_.get()), true, run);
  }

 private:
  struct alignas(Workspace::alignment) Line {
    std::byte bytes[Workspace::alignment];
  };
  std::unique_ptr<Line[]> memory_;
};

}  // namespace mulacc::division
