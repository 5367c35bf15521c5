// Classical leaves for rings whose elements multiply as long numbers do, with carries or without.
// Elements are cut into digits, eight sums of products grow side by side, and each is reduced once.
#pragma once

#include "engine/ring.hpp"
#include "isa/sets.hpp"

namespace mulacc {

// Eight dot products: lane j sums, over k < depth, the number a[k·digits + d] (d < digits) times the
// number b[k·b_step + d·b_digit_step + j].
struct DigitTile {
  static constexpr int lanes = 8;
  static constexpr int most_digits = 20;
  static constexpr Index most_depth = 1024;

  const u64 *a, *b;
  Index b_step, b_digit_step, depth;
  int digits;
  bool low_half = false;  // only the sums' first `digits` digits are wanted
};

struct DigitLoop {
  int bits;  // in a digit
  // Digit s of lane j goes to sums[s·lanes + j], for s ≤ 2·digits.
  void (*tile)(const DigitTile& tile, u64* sums);
};

MULACC_FOR_EACH_ISA(extern const DigitLoop carrying_loop; extern const DigitLoop carryless_loop;
                    // z = x·y without carries, in 2·count limbs.
                    void multiply_carryless(u64* z, const u64* x, const u64* y, int count);)

class DigitRing : public Ring {
 public:
  // Limbs in a sum of up to 2^64 products, with one to spare.
  static constexpr int sum_limbs = 2 * Scalar::modulus_limbs + 2;

  explicit DigitRing(const Scalar& largest);

  void multiply_matrices(const View& c, const View& a, const View& b, const Scalar& alpha,
                         Run& run) const override;
  void multiply_polynomials(const View& c, const View& a, const View& b, const Scalar& alpha,
                            Run& run) const override;

  virtual const DigitLoop& loop() const = 0;
  // Whether a sum matters only modulo 2^bits.
  virtual bool truncates() const { return false; }
  // The element at `place` in c gains alpha times `sum`, which has 2·size + 1 limbs and is destroyed.
  virtual void absorb(const View& c, std::byte* place, u64* sum, const Scalar& alpha) const = 0;

  const Scalar largest;
  const int bits, size;  // of an element, the latter in limbs
};

}  // namespace mulacc
