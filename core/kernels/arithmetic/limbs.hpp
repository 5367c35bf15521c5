// Natural numbers as little-endian arrays of limbs. All is inlined, so that constant lengths unroll.
#pragma once

#include <algorithm>
#include <bit>
#include <cstring>

#include "engine/ring.hpp"

namespace mulacc::limbs {

// z = x + y, returning the carry.
[[gnu::always_inline]] inline u64 add(u64* z, const u64* x, const u64* y, int count) {
  u128 carry = 0;
  for (int i = 0; i < count; ++i) carry += u128(x[i]) + y[i], z[i] = u64(carry), carry >>= 64;
  return u64(carry);
}

// z = x - y, returning the borrow.
[[gnu::always_inline]] inline u64 subtract(u64* z, const u64* x, const u64* y, int count) {
  u64 borrow = 0;
  for (int i = 0; i < count; ++i) {
    const u128 difference = u128(x[i]) - y[i] - borrow;
    z[i] = u64(difference), borrow = u64(difference >> 127);
  }
  return borrow;
}

// z += x·by, returning the limb that is carried out.
[[gnu::always_inline]] inline u64 add_multiple(u64* z, const u64* x, u64 by, int count) {
  u64 carry = 0;
  for (int i = 0; i < count; ++i) {
    const u128 total = u128(x[i]) * by + z[i] + carry;
    z[i] = u64(total), carry = u64(total >> 64);
  }
  return carry;
}

// z = x·y, in 2·count limbs.
[[gnu::always_inline]] inline void multiply(u64* z, const u64* x, const u64* y, int count) {
  std::fill_n(z, count, 0);
  for (int i = 0; i < count; ++i) z[count + i] = add_multiple(z + i, x, y[i], count);
}

// The 64 bits of x from bit `first` on. Those past its `count` limbs are zero.
[[gnu::always_inline]] inline u64 window(const u64* x, int count, int first) {
  const int i = first / 64, shift = first % 64;
  return (i < count ? x[i] >> shift : 0) | (i + 1 < count ? x[i + 1] << 1 << (63 - shift) : 0);
}

inline int bit_width(const Scalar& x) {
  int top = Scalar::capacity - 1;
  while (top > 0 && x.limbs[top] == 0) --top;
  return 64 * top + std::bit_width(x.limbs[top]);
}

// An element of `count` limbs, as get() and put() move it but without their overhead.
[[gnu::always_inline]] inline void load(const View& view, const std::byte* place, u64* x, int count) {
  for (int i = 0; i < count; ++i) {
    std::memcpy(x + i, place + i * view.limb_stride, 8);
    if (view.swapped) x[i] = __builtin_bswap64(x[i]);
  }
}

[[gnu::always_inline]] inline void store(const View& view, std::byte* place, const u64* x, int count) {
  for (int i = 0; i < count; ++i) {
    const u64 limb = view.swapped ? __builtin_bswap64(x[i]) : x[i];
    std::memcpy(place + i * view.limb_stride, &limb, 8);
  }
}

// Knuth's long division by a fixed number of two limbs or more.
class Divisor {
 public:
  explicit Divisor(const Scalar& n);

  // x, of `count` ≥ `size` limbs and with space for one more, becomes the remainder in its first `size`.
  // `size` is the divisor's own. The quotient, if wanted, has count - size + 1 limbs.
  [[gnu::always_inline]] void divide(u64* x, int count, int size, u64* quotient = nullptr) const {
    x[count] = 0;
    divide_short(x, count + 1, size, quotient);
  }

  // The same where x is below n·2^(64·(count - size)), which saves a step and needs no spare limb.
  [[gnu::always_inline]] void divide_short(u64* x, int count, int size, u64* quotient = nullptr) const {
    const int shift = shift_;
    for (int i = count - 1; i >= 0; --i) x[i] = x[i] << shift | (i ? x[i - 1] >> 1 >> (63 - shift) : 0);
    for (int i = count - size - 1; i >= 0; --i) {
      // Adding q·(2^(64·size) - n) subtracts q·n. The estimate is at most one too large.
      u64 q = estimate(x[i + size], x[i + size - 1], x[i + size - 2]);
      if (x[i + size] + add_multiple(x + i, negated_.limbs.data(), q, size) != q) [[unlikely]]
        add(x + i, x + i, normal_.limbs.data(), size), --q;
      if (quotient) quotient[i] = q;
    }
    for (int i = 0; i < size; ++i) x[i] = x[i] >> shift | (i + 1 < size ? x[i + 1] << 1 << (63 - shift) : 0);
  }

 private:
  // Möller and Granlund's quotient of three limbs by the divisor's top two.
  [[gnu::always_inline]] u64 estimate(u64 x2, u64 x1, u64 x0) const {
    const u128 high = u128(x2) << 64 | x1;
    if (high == top_) [[unlikely]]
      return ~u64(0);
    const u128 guess = u128(reciprocal_) * x2 + high;
    u64 q = u64(guess >> 64);
    u128 r = (u128(x1 - q * u64(top_ >> 64)) << 64 | x0) - u128(u64(top_)) * q - top_;
    const u64 over = -u64(u64(r >> 64) >= u64(guess));
    q += 1 + over, r += top_ & (u128(over) << 64 | over);
    return q + (r >= top_);
  }

  Scalar normal_, negated_;
  int shift_ = 0;
  u128 top_ = 0;
  u64 reciprocal_ = 0;
};

}  // namespace mulacc::limbs
