// Z/n for n up to 2^64: an element is one machine integer of any width.
#pragma once

#include "arithmetic/modulus.hpp"
#include "engine/ring.hpp"
#include "isa/sets.hpp"

namespace mulacc {

class WordRing : public Ring {
 public:
  // 2^64 is passed as 0.
  explicit WordRing(u64 n) : modulus(n) {}

  const Modulus modulus;

  Scalar sum(const Scalar& x, const Scalar& y) const override { return modulus.add(x.word(), y.word()); }
  Scalar product(const Scalar& x, const Scalar& y) const override {
    return modulus.multiply(x.word(), y.word());
  }
  Scalar negative(const Scalar& x) const override { return modulus.negate(x.word()); }
  Scalar inverse(const Scalar& x) const override { return modulus.invert(x.word()); }

  std::optional<Position> find_invalid(const View& view) const override;
  void add(const View& dst, const View& src, const Scalar& by) const override;
  void scale(const View& dst, const Scalar& by) const override;
};

// Where `view` holds a number above `largest`, of one limb or several, if anywhere.
std::optional<Position> find_above(const View& view, const Scalar& largest);

// The vector loops behind WordRing, on views that are best walked along their rows.
struct WordLoops {
  u64 (*largest)(const View& view);
  // dst = (keep ? dst : 0) + by·src. The two may be the same view.
  void (*combine)(const Modulus& modulus, const View& dst, bool keep, const View& src, u64 by);
};

MULACC_FOR_EACH_ISA(extern const WordLoops word_loops;)

}  // namespace mulacc
