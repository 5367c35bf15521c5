#include "in_place/additive/word_field.hpp"

#include <bit>

namespace mulacc::additive {
namespace {

constexpr u64 tail(int tap) { return 0b11001 | 1 << tap; }

}  // namespace

const WordField& WordField::with_tap(int tap) {
  static const WordField first(1), second(2);
  return tap == 1 ? first : second;
}

WordField::WordField(int tap) : tap(tap), weight(1) {
  // Any word of trace 1 can be v_63, and some power of z has that trace.
  u64 basis[64] = {};
  for (u64 top = u64(1) << 63; basis[0] != 1; top >>= 1) {
    basis[63] = top;
    for (int i = 63; i > 0; --i) basis[i - 1] = product(basis[i], basis[i] ^ 1);
  }
  for (int byte = 0; byte < 8; ++byte) {
    points_[byte][0] = 0;
    for (u32 i = 1; i < 256; ++i)
      points_[byte][i] = points_[byte][i & (i - 1)] ^ basis[8 * byte + std::countr_zero(i)];
  }
  for (int level = 0; level < lane_levels; ++level)
    for (int lane = 0; lane < most_lanes; ++lane) lane_points[level][lane] = point(lane << (level + 1));

  for (int i = 0; i < 64; ++i) {
    const u64 h = i % 16;
    carries[i] = u8(product(h ^ h >> 1 ^ h >> (4 - tap), tail(tap)));
  }

  // An inverse is the power 2 + 4 + … + 2^63.
  u64 power = tail(1) ^ tail(2);
  for (int i = 1; i < 64; ++i) power = product(power, power), weight = product(weight, power);
}

u64 WordField::product(u64 x, u64 y) const {
  u64 z = 0;
  for (; y; y >>= 1, x = x << 1 ^ (x >> 63) * tail(tap)) z ^= (y & 1) * x;
  return z;
}

}  // namespace mulacc::additive
