// Interpolation modulo a word, at a few points whose differences are units.
#pragma once
#include <array>
#include <span>

#include "arithmetic/modulus.hpp"

namespace mulacc::transforms {

class Lagrange {
 public:
  static constexpr Index most_points = 128;

  // Throws std::invalid_argument for too many points, or a difference that is no unit.
  Lagrange(const Modulus& modulus, std::span<const u64> points);

  // The monic polynomial whose roots are the points, lowest coefficient first.
  std::span<const u64> vanishing() const { return {vanishing_.data(), std::size_t(count_ + 1)}; }
  // Writes its quotient by Y - point i. Times scale(i), that is 1 at this point and 0 at the others.
  void quotient(Index i, u64* coefficients) const;
  u64 scale(Index i) const { return scales_[i]; }

 private:
  Modulus modulus_;
  Index count_;
  std::array<u64, most_points + 1> points_, scales_, vanishing_;
};

}  // namespace mulacc::transforms
