// The additive FFT's loops over words in the workspace. Each tallies its operations in GF(2^64).
#pragma once

#include <algorithm>
#include <bit>
#include <span>

#include "engine/ring.hpp"
#include "engine/run.hpp"
#include "in_place/additive/word_field.hpp"
#include "isa/sets.hpp"

namespace mulacc::additive {

// Planes of bits, as leaves/bits/ makes them, are cut into rows. A block is 64 elements, as `planes` words.
struct RowShape {
  int planes;
  int log_blocks;  // at least 4. For several rows it is 4, 8 or 16: then s_log_blocks has only two terms

  Index blocks() const { return Index(1) << log_blocks; }
  Index words() const { return blocks() * planes; }
  Index elements() const { return blocks() * 64; }

  // A row's transform ends on parts of 2^log_part() blocks, one in each lane of a vector.
  int log_part() const { return std::min(int(std::bit_floor(u32(log_blocks - 3))), WordField::lane_levels); }
  // What multiply_rows needs: the lanes of both rows, and Karatsuba's products of planes.
  Index scratch_words() const {
    return WordField::most_lanes * ((2 * planes << log_part()) + 15 * planes + 64);
  }
};

// The words of a polynomial whose places, modulo `pitch`, are the `width` from `first` on.
struct Strip {
  Index pitch, first, width;

  // How many of them come before this place.
  Index before(Index place) const {
    return place / pitch * width + std::clamp<Index>(place % pitch - first, 0, width);
  }
};

// A polynomial of 2^log terms, each of `width` words, modulo s_log − point(index).
struct Node {
  u64* words;
  Index width;
  int log;
  u64 index;

  Index terms() const { return Index(1) << log; }
  Index half_words() const { return width << (log - 1); }
  Node child(int which) const { return {words + which * half_words(), width, log - 1, 2 * index + which}; }
};

// Those of the terms of an element of GF(2^planes), from the least.
class Exponents {
 public:
  Exponents(const Scalar& x, int planes) {
    for (int i = 0; i < planes; ++i)
      if (x.limbs[i / 64] >> i % 64 & 1) found_[count_++] = i;
  }
  operator std::span<const int>() const { return {found_, count_}; }

 private:
  int found_[64 * Scalar::modulus_limbs];
  std::size_t count_ = 0;
};

// The field of the coefficients, and the factor of the product, as Exponents.
struct Coefficients {
  std::span<const int> tail, alpha;
};

enum class Way { forward, back };

struct Loops {
  // Rewrites one strip, of pitch words() − planes, of `rows` rows: row r becomes the coefficient of s^r,
  // where s = s_log_blocks.
  void (*expand)(Way, const RowShape&, Index rows, const Strip&, u64* words, Counts&);
  // From the powers of x to the basis of Lin, Chung and Han, whose term j is the product of the s_i for the
  // bits i of j.
  void (*change_basis)(Way, u64* words, Index terms, Index width, Counts&);
  // From that basis to the values at the node's first `count` points. The other terms keep the way back open.
  void (*evaluate)(Way, const WordField&, const Node&, Index count, Counts&);
  // From `count` values, followed by the remaining terms themselves, to all the terms.
  void (*interpolate)(const WordField&, const Node&, Index count, Counts&);
  // x[0..count) += by·y[0..count).
  void (*add_multiple)(const WordField&, u64* x, const u64* y, Index count, u64 by, Counts&);

  // x ← weight·alpha·x·y modulo s_log_blocks − point(index). It destroys y.
  void (*multiply_rows)(const WordField&, const RowShape&, const Coefficients&, u64 index, u64* x, u64* y,
                        u64* scratch, Counts&);
  // The same in three steps, modulo s_log_blocks. The values are in an order of the set's own.
  void (*evaluate_row)(const WordField&, const RowShape&, u64* row, u64* scratch, Counts&);
  void (*add_products)(const WordField&, const RowShape&, std::span<const int> tail, u64* sum, const u64* x,
                       const u64* y, bool keep, u64* scratch, Counts&);
  void (*interpolate_row)(const WordField&, const RowShape&, const Coefficients&, u64* row, u64* scratch,
                          Counts&);
  // Divides each plane of a row by g, from the top, or multiplies it from the bottom. `carry` has a word for
  // each plane, to pass from row to row. Division starts it at zero, and multiplication where that ended.
  void (*divide)(Way, const WordField&, const RowShape&, u64* row, u64* carry, Counts&);
};

}  // namespace mulacc::additive

namespace mulacc {
MULACC_FOR_EACH_ISA(extern const additive::Loops additive_loops;)
}
