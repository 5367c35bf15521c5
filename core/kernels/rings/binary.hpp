// The fields of characteristic 2. Bit t of an element is its coefficient of x^t.
#pragma once

#include "leaves/bytes/bytes.hpp"
#include "leaves/digits/digits.hpp"
#include "rings/word.hpp"

namespace mulacc {

// GF(2), stored as any word ring is, with leaves that pack its bits. All but its products of polynomials
// take packed views too.
class BitRing : public WordRing {
 public:
  BitRing() : WordRing(2), bytes_(1, 1) {}

  std::optional<Position> find_invalid(const View& view) const override;
  void add(const View& dst, const View& src, const Scalar& by) const override;
  void scale(const View& dst, const Scalar& by) const override;

  void multiply_matrices(const View& c, const View& a, const View& b, const Scalar& alpha,
                         Run& run) const override;
  void multiply_polynomials(const View& c, const View& a, const View& b, const Scalar& alpha,
                            Run& run) const override;

 private:
  ByteField bytes_;
};

// GF(2^degree) for degrees from 2 to 512, where x^degree = tail.
class BinaryRing : public DigitRing {
 public:
  BinaryRing(int degree, const Scalar& tail);

  Scalar sum(const Scalar& x, const Scalar& y) const override;
  Scalar product(const Scalar& x, const Scalar& y) const override;
  Scalar negative(const Scalar& x) const override { return x; }
  Scalar inverse(const Scalar& x) const override { return inverse_in_field(x, largest); }

  std::optional<Position> find_invalid(const View& view) const override { return find_above(view, largest); }
  void add(const View& dst, const View& src, const Scalar& by) const override;
  void scale(const View& dst, const Scalar& by) const override;

  void multiply_matrices(const View& c, const View& a, const View& b, const Scalar& alpha,
                         Run& run) const override;
  void multiply_polynomials(const View& c, const View& a, const View& b, const Scalar& alpha,
                            Run& run) const override;

  const DigitLoop& loop() const override { return MULACC_CHOOSE(carryless_loop); }
  void absorb(const View& c, std::byte* place, u64* sum, const Scalar& alpha) const override;

 private:
  // A polynomial of degree below 2·bits, in 2·size limbs, as an element.
  Scalar reduce(const u64* x) const;
  void add_element(const View& c, std::byte* place, const Scalar& x) const;

  Scalar tail_, reciprocal_;  // f and the quotient of x^(2·bits) by f, without their leading terms
  std::optional<ByteField> bytes_;
};

}  // namespace mulacc
