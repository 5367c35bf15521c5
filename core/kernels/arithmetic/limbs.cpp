#include "arithmetic/limbs.hpp"

namespace mulacc::limbs {

Divisor::Divisor(const Scalar& n) {
  const int bits = bit_width(n), size = int(ceil_div(bits, 64));
  if (size < 2) return;
  shift_ = 64 * size - bits;
  add_multiple(normal_.limbs.data(), n.limbs.data(), u64(1) << shift_, size);
  subtract(negated_.limbs.data(), negated_.limbs.data(), normal_.limbs.data(), size);
  top_ = u128(normal_.limbs[size - 1]) << 64 | normal_.limbs[size - 2];
  // The low limb of floor((2^192 - 1) / top_), a bit at a time.
  u128 rest = ~top_;
  for (int i = 0; i < 64; ++i) {
    const bool carried = rest >> 127;
    rest = rest << 1 | 1;
    const bool goes = carried || rest >= top_;
    reciprocal_ = reciprocal_ << 1 | goes;
    if (goes) rest -= top_;
  }
}

}  // namespace mulacc::limbs
