// The leaf for a word modulus where one factor has entries of 8 or 16 bits, signed or not. That factor is
// read where it lies and never packed. The other is cut into digits, which meet it in dot products.
#pragma once

#include "arithmetic/modulus.hpp"
#include "engine/kernel.hpp"
#include "isa/sets.hpp"

namespace mulacc {

// An entry of the other factor, less n if it is above `top`, plus `raise`, is cut into `count` digits of
// `bits` bits, and half their range is taken off each.
struct Digits {
  int count, bits;
  u64 top, raise;
};

// A dense block of the narrow factor times some columns of digits, which are padded with zeros.
struct NarrowBlock {
  View a;
  u32 flip;     // changes the entries' top bits, if they are not of the sign that the dot products take
  Index terms;  // so many products fit a sum of 32 bits: a multiple of `NarrowLoops::sweep_depth`
  const std::byte* digits;
  Index cols, digits_pitch;
  u64* totals;  // for each column, a row that gains the products
  u32* sums;    // spare memory of the same shape
  Index pitch;  // of those two: a multiple of `NarrowLoops::run`
};

// The dot products take an 8-bit entry as unsigned, and a 16-bit one as signed.
struct NarrowLoops {
  // Depths and heights are padded to `run`.
  static constexpr Index run = 64, sweep_depth = 32;
  int entry_bytes, digit_bytes;

  // Cuts a run of words, which it spoils, into rows `pitch` bytes apart. Each row's sum is added to `sums`.
  void (*cut)(const Digits&, u64 n, u64* words, Index count, bool for_dots, std::byte* digits, Index pitch,
              u64* sums);
  void (*dots)(const NarrowBlock&);    // where a's rows are C arrays
  void (*sweeps)(const NarrowBlock&);  // where its columns are
  // out = start + Σ weights[j]·(row j of totals), modulo n.
  void (*combine)(const Modulus&, const u64* weights, int count, u64 start, const u64* totals, Index pitch,
                  Index length, u64* out);
};

// For entries of one byte, and of two.
MULACC_FOR_EACH_ISA(extern const NarrowLoops narrow_loops[2];)

class NarrowMatrix : public Kernel {
 public:
  // The most digits of an entry, and the most columns of them that one pass over the narrow factor meets.
  static constexpr int most_digits = 9, most_columns = 32;
  // The most products that are totalled before they are reduced.
  static constexpr Index deepest = 1 << 16;
  // It takes up to so much workspace for each thread, and with less than `stack_bytes` none.
  static constexpr Index most_bytes = 1 << 20, stack_bytes = 32 << 10;

  // `ring` is Z/n. The narrow factor is b if `on_right`, and else a. For `flipped` and `terms` see
  // NarrowBlock.
  NarrowMatrix(const Ring& ring, u64 n, const NarrowLoops& loops, bool on_right, bool flipped, Index terms,
               const Digits& digits);

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  struct Job;

  void multiply_band(const Job& job, const View& c, const View& a, const View& b, std::byte* memory,
                     Run& run) const;
  void cut(const Job& job, const View& b, std::byte* digits, u64* sums) const;
  void multiply_block(NarrowBlock block, bool by_dots) const;

  const Modulus modulus_;
  const NarrowLoops& loops_;
  const bool on_right_, flipped_;
  const Index terms_;
  const Digits digits_;
};

}  // namespace mulacc
