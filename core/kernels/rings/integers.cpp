#include "rings/integers.hpp"

#include <algorithm>

#include "engine/elements.hpp"

namespace mulacc::integers {
namespace {

using i64 = std::int64_t;

// Each digit is its field of bits read with a sign, plus the top bit of the field below, which that one
// counted as negative. So no carry travels.
template <class Digit>
void cut(Digit* digits, const u64* limbs, Index length, Index count, int bits, u64 n) {
  const auto limb = [&](Index i) { return i < length ? limbs[i] : u64(i64(limbs[length - 1]) >> 63); };
  i64 below = 0;
  for (Index j = 0, at = 0; j < count; ++j, at += bits) {
    const u64 window = u64((u128(limb(at / 64 + 1)) << 64 | limb(at / 64)) >> at % 64);
    const i64 field = i64(window << (64 - bits)) >> (64 - bits), digit = field + below;
    digits[j] = Digit(u64(digit) + (n & u64(digit >> 63)));
    below = field < 0;
  }
}

// `pending` is what is still to be added from the current limb up, and the next digit lies `at` bits into it.
template <class F>
void add(u64* limbs, Index length, F residue, Index count, int bits, u64 n) {
  __int128 pending = 0;
  Index j = 0;
  for (int at = 0; length--; at -= 64, ++limbs) {
    for (; at < 64 && j < count; at += bits, ++j) {
      const u64 x = residue(j);
      const i64 digit = i64(x - (n & -u64(x > n / 2)));
      pending += __int128(digit) * (u64(1) << at);
    }
    pending += *limbs;
    *limbs = u64(pending), pending >>= 64;
  }
}

}  // namespace

void cut_digits(const View& digits, const View& limbs, Index count, int bits, u64 n) {
  with_width(digits.width, [&]<class Digit>(Digit) {
    for (Index i = 0; i < limbs.rows; ++i)
      cut(digits.as<Digit>(i), limbs.as<u64>(i), limbs.cols, count, bits, n);
  });
}

void add_digits(const View& limbs, const View& digits, int bits, u64 n) {
  with_width(digits.width, [&]<class Digit>(Digit) {
    for (Index i = 0; i < limbs.rows; ++i)
      add(
          limbs.as<u64>(i), limbs.cols, [x = digits.as<Digit>(i)](Index j) { return x[j]; }, digits.cols,
          bits, n);
  });
}

// Garner's formula, with Shoup's product by 1/p.
void add_digits(const View& limbs, const View& first, const View& second, int bits, u64 p, u64 q) {
  const Modulus modulus(q);
  const u64 inverse = modulus.power(p % q, q - 2), quotient = modulus.quotient(inverse) >> 32,
            above = ceil_div(p, q) * q;
  for (Index i = 0; i < limbs.rows; ++i) {
    const auto residue = [=, x = first.as<u32>(i), y = second.as<u32>(i)](Index j) {
      const u64 difference = y[j] + above - x[j],
                t = difference * inverse - (difference * quotient >> 32) * q;
      return x[j] + p * std::min(t, t - q);
    };
    add(limbs.as<u64>(i), limbs.cols, residue, first.cols, bits, p * q);
  }
}

void reduce(u64* residues, const View& limbs, const Modulus& modulus) {
  for (Index i = 0; i < limbs.rows; ++i) {
    const u64* row = limbs.as<u64>(i);
    u64 rest = i64(row[limbs.cols - 1]) < 0 ? modulus.largest() : 0;
    for (Index j = limbs.cols; j--;) rest = modulus.reduce_short(u128(rest) << 64 | row[j]);
    residues[i] = rest;
  }
}

}  // namespace mulacc::integers
