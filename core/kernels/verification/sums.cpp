#include "verification/sums.hpp"

#include "arithmetic/limbs.hpp"
#include "arithmetic/modulus.hpp"

namespace mulacc::verification {
namespace {

// A sum of products of words, in three.
struct Column {
  u128 low = 0;
  u64 high = 0;

  void add(const u64* x, Index x_step, const u64* y, Index y_step, Index depth) {
    for (Index k = 0; k < depth; ++k)
      high += __builtin_add_overflow(low, u128(x[k * x_step]) * y[k * y_step], &low);
  }
  // Gives up the lowest word, and keeps what is carried to the next column.
  u64 shift() {
    const u64 word = u64(low);
    low = low >> 64 | u128(std::exchange(high, 0)) << 64;
    return word;
  }
};

class OneLimbSums final : public StridedSums {
 public:
  explicit OneLimbSums(u64 n) : modulus_(n) {}

 private:
  void add_dot(u64* z, const u64* x, const u64* y, Index step, Index depth) const override {
    Column sum{*z};
    sum.add(x, 1, y, step, depth);
    const u64 low = sum.shift();
    if (sum.low >= modulus_.n) sum.low = modulus_.reduce_short(sum.low);
    *z = modulus_.reduce_short(sum.low << 64 | low);
  }

  const Modulus modulus_;
};

class LimbSums final : public StridedSums {
 public:
  LimbSums(const Scalar& largest, const Scalar& n, bool power_of_two)
      : largest_(largest), divisor_(n), power_of_two_(power_of_two) {
    element.limbs = int(ceil_div(limbs::bit_width(largest), 64));
  }

 private:
  void add_dot(u64* z, const u64* x, const u64* y, Index step, Index depth) const override {
    const int size = element.limbs, columns = power_of_two_ ? size : 2 * size + 1;
    u64 total[2 * Scalar::modulus_limbs + 2];
    Column sum;
    for (int s = 0; s < columns; ++s) {
      if (s < size) sum.low += z[s];
      for (int i = std::max(0, s - size + 1); i <= std::min(s, size - 1); ++i)
        sum.add(x + i, size, y + s - i, step * size, depth);
      total[s] = sum.shift();
    }
    if (power_of_two_)
      total[size - 1] &= largest_.limbs[size - 1];
    else
      divisor_.divide_short(total, columns, size);
    std::copy_n(total, size, z);
  }

  const Scalar largest_;
  const limbs::Divisor divisor_;
  const bool power_of_two_;
};

}  // namespace

void StridedSums::dots(void* z, Index count, const void* x, const void* y, Index step, Index depth) const {
  for (Index j = 0; j < count * element.limbs; j += element.limbs)
    add_dot(static_cast<u64*>(z) + j, static_cast<const u64*>(x), static_cast<const u64*>(y) + j * step, 1,
            depth);
}

void StridedSums::rows(void* z, Index count, const void* x, const void* y, Index step, Index depth) const {
  for (Index j = 0; j < count * element.limbs; j += element.limbs)
    add_dot(static_cast<u64*>(z) + j, static_cast<const u64*>(x), static_cast<const u64*>(y) + j, step,
            depth);
}

void StridedSums::each(void* z, Index count, const void* x, const void* y) const {
  for (Index j = 0; j < count * element.limbs; j += element.limbs)
    add_dot(static_cast<u64*>(z) + j, static_cast<const u64*>(x) + j, static_cast<const u64*>(y) + j, 0, 1);
}

std::unique_ptr<Sums> limb_sums(const Scalar& largest) {
  if (limbs::bit_width(largest) <= 64) return std::make_unique<OneLimbSums>(largest.word() + 1);
  Scalar n = 1;
  limbs::add(n.limbs.data(), n.limbs.data(), largest.limbs.data(), Scalar::modulus_limbs);
  const bool power_of_two =
      std::ranges::equal(n.limbs, largest.limbs, [](u64 x, u64 y) { return (x & y) == 0; });
  return std::make_unique<LimbSums>(largest, n, power_of_two);
}

}  // namespace mulacc::verification
