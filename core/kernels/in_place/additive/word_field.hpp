// GF(2^64) in two forms, and the points of each at which the additive FFT evaluates.
#pragma once

#include "isa/types.hpp"

namespace mulacc::additive {

// Words modulo g = z^64 + z^4 + z^3 + z^tap + 1, where tap is 1 or 2.
//
// Cantor's basis has v_0 = 1 and v_i^2 + v_i = v_(i-1). The first 2^i points are the roots of s_i, where
// s_0 = x and s_(i+1) = s_i^2 + s_i. Each s_i is linear, and s_i(point(j)) = point(j >> i).
class WordField {
 public:
  static constexpr int most_lanes = 8, lane_levels = 8;

  static const WordField& with_tap(int tap);

  // The sum of the v_i for the bits i of `index`.
  u64 point(u64 index) const {
    u64 sum = points_[0][index & 255];
    for (int byte = 1; index >>= 8; ++byte) sum ^= points_[byte][index & 255];
    return sum;
  }

  const int tap;
  // The inverse of the other form's g.
  u64 weight;
  // lane_points[level][lane] = point(lane << (level + 1)).
  alignas(64) u64 lane_points[lane_levels][most_lanes];
  // Entry h mod 16 is what the top four bits h of a word carry past z^64 in a product by g's tail, reduced.
  alignas(64) u8 carries[64];

 private:
  explicit WordField(int tap);
  u64 product(u64 x, u64 y) const;

  u64 points_[8][256];
};

}  // namespace mulacc::additive
