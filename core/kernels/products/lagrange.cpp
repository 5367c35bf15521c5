#include "products/lagrange.hpp"

#include <stdexcept>

#include "domains/roots.hpp"

namespace mulacc::transforms {

Lagrange::Lagrange(const Modulus& n, std::span<const u64> points) : modulus_(n), count_(std::ssize(points)) {
  if (count_ > most_points) throw std::invalid_argument("too many points");
  vanishing_[0] = 1;
  for (Index i = 0; i < count_; ++i) {
    points_[i] = points[i], vanishing_[i + 1] = 1;
    for (Index j = i; j >= 0; --j)
      vanishing_[j] = n.subtract(j ? vanishing_[j - 1] : 0, n.multiply(points[i], vanishing_[j]));
    u64 denominator = 1;
    for (Index j = 0; j < count_; ++j)
      if (j != i) denominator = n.multiply(denominator, n.subtract(points[i], points[j]));
    scales_[i] = invert(n, denominator);
  }
}

void Lagrange::quotient(Index i, u64* coefficients) const {
  u64 last = 0;
  for (Index j = count_; j > 0; --j)
    coefficients[j - 1] = last = modulus_.add(vanishing_[j], modulus_.multiply(last, points_[i]));
}

}  // namespace mulacc::transforms
