// A ring's elements in vector lanes. All that is elementwise is made of one operation on them.
#pragma once

#include <memory>

#include "engine/ring.hpp"
#include "isa/sets.hpp"

namespace mulacc::elementwise {

// A run of elements, with a C array of words for each of their limbs or coefficients: a plane. In an
// extension, a strip with fewer planes than the field's has zeros for the other coefficients.
struct Strip {
  const std::byte* data;
  int planes;
};

struct Term {
  Strip x, y;
};

// Strips are immutable, and keep the instruction set that was active when they were made.
class Strips {
 public:
  static constexpr Index most_bytes = 4096, most_plane_bytes = 2048, granule = 128;
  static constexpr int most_planes = most_bytes / granule, most_terms = 64;

  // For one strip. Loops go on to a multiple of `granule` bytes, even where they start within a plane.
  struct Memory {
    alignas(64) std::byte data[most_bytes + granule];
  };

  // For any ring, whose elements are stored as so many limbs.
  static std::shared_ptr<Strips> of(const Ring& ring, int limbs);
  virtual ~Strips() = default;

  const Ring& ring;
  const int word, planes;  // the bytes of a word, and the words of an element
  const Index plane_bytes;
  const Index width;  // the elements of a whole strip, which are a power of two

  // z = w + Σ x·y on `count` elements, for at most `most_terms` terms. z may be w, but no x or y.
  virtual void sum(std::byte* z, Strip w, const Term* terms, int many, Index count) const = 0;
  Strip multiply(std::byte* z, Strip x, Strip y, Index count) const {
    return multiply_add(z, zero(), x, y, count);
  }
  Strip multiply_add(std::byte* z, Strip w, Strip x, Strip y, Index count) const {
    const Term term{x, y};
    return sum(z, w, &term, 1, count), whole(z);
  }
  // The result is in one of `turns`, or is one().
  Strip power(Memory (&turns)[2], Strip x, const Scalar& exponent, Index count) const;
  // z = 1 / x on one element, unless that is no unit.
  virtual bool invert(std::byte* z, Strip x) const;

  // A view's elements in row-major order, to `spare` or from a strip. They are at most `width`.
  virtual Strip load(const View& view, std::byte* spare) const;
  virtual void store(const View& view, Strip x) const;
  // Whether the view is a strip of `count` elements where it lies.
  bool lies_as_strip(const View& view, Index count) const {
    return planes == 1 && view.width == word && view.size() == count && count * word % granule == 0 &&
           (view.cols == 1 ? view.transposed().dense() : view.dense() && (view.rows == 1 || view.seamless()));
  }
  // A whole strip of one element.
  Strip repeat(std::byte* z, const Scalar& x, int limbs) const;
  // Elements [to, to + count) of z become those of x from `from` on.
  void copy(std::byte* z, Index to, Strip x, Index from, Index count) const;

  Strip whole(const std::byte* data) const { return {data, planes}; }
  Strip from(Strip x, Index first) const { return {x.data + first * word, x.planes}; }
  Strip zero() const { return {zeros_, short_planes_}; }
  Strip one() const { return {ones_.get(), short_planes_}; }
  // The strip's elements as a matrix. Its limbs are the planes.
  View view(Strip x, Index rows, Index cols) const {
    return {const_cast<std::byte*>(x.data), rows, cols, cols * word, word, plane_bytes, x.planes, u8(word)};
  }

  static Index plane_bytes_for(int planes);

 protected:
  // 0 and 1 have `short_planes`.
  Strips(const Ring& ring, int word, int planes, Index plane_bytes, int short_planes);

 private:
  static const std::byte zeros_[sizeof(Memory)];
  const int short_planes_;
  const std::unique_ptr<std::byte[]> ones_;
};

// Between the limbs of a view and the planes of a strip, whose `view` has the same shape.
struct Transfers {
  void (*gather)(const View& planes, const View& view);
  void (*scatter)(const View& view, const View& planes);
};

}  // namespace mulacc::elementwise

namespace mulacc {
MULACC_FOR_EACH_ISA(
    extern const elementwise::Transfers strip_transfers;
    // Z/n for a word n, with 2^64 as 0; Z/(largest + 1) past that; and GF(2^degree), where x^degree = tail.
    elementwise::Strips * word_strips(const Ring& ring, u64 n, Index plane_bytes);
    elementwise::Strips * wide_strips(const Ring& ring, const Scalar& largest, Index plane_bytes);
    elementwise::Strips * binary_strips(const Ring& ring, int degree, const Scalar& tail);)
}  // namespace mulacc
