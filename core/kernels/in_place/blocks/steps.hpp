// Arithmetic in D = R[x]/(x^s + 1), whose elements are blocks of s coefficients. There x is a root of unity
// of order 2s, and a product by its power only rotates a block and changes some signs.
#pragma once
#include "rings/extension.hpp"
#include "rings/wide.hpp"
#include "rings/word.hpp"

namespace mulacc::transforms {

// For any ring in which 2 is a unit. Exponents count modulo 2s, and s is a power of two. Nothing here
// tallies.
class BlockSteps {
 public:
  BlockSteps(const Ring& ring, const Scalar& half);

  const Ring& ring;
  const Scalar half;

  // dst = src, and dst += src or -= src, for rows of one length.
  void copy(const View& dst, const View& src) const;
  void add(const View& dst, const View& src, bool negate) const {
    ring.add(dst, src, negate ? minus_one_ : 1);
  }
  void swap(const View& x, const View& y) const;
  // dst += the coefficients of x^e·block from `first` on.
  void add_turned(const View& dst, const View& block, Index e, Index first = 0) const;

  // (x, y) = (x + y, y - x), or the inverse.
  void butterflies(const View& x, const View& y, bool undo) const;
  // (low, high) = (low + x^e·high, x^(s - e)·(low - x^e·high)) for e < s, or the inverse. With that factor
  // no coefficient moves.
  void one_level(const View& low, const View& high, Index e, bool undo) const;
  // That on blocks 0 and 2 and on 1 and 3 with 2e, then on 0 and 1 with e, and on 2 and 3 with e + s/2.
  void two_levels(const View (&blocks)[4], Index e, bool undo) const;

 private:
  template <int count, class F>
  void as_words(const View (&rows)[count], F&& change) const;
  void ring_butterflies(const View& x, const View& y, bool undo) const;

  const Scalar minus_one_;
  const ExtensionRing* const extension_;  // the ring, if it is one
  const WideRing* const wide_;            // likewise
  const WordRing* const words_;           // the ring or its prime field, if that is one
};

}  // namespace mulacc::transforms
