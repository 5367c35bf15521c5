// Remainders by one polynomial in characteristic 2, taken as a CRC is: on packed bits, by tables.
#pragma once

#include <vector>

#include "verification/plain.hpp"

namespace mulacc::verification {

// A coefficient takes a slot of 1, 2, 4, 8, 16 or 32 bits, and a remainder is a whole number of words.
class PackedRemainders {
 public:
  // Row i of `powers` is x^(d + i) mod f, for as many i as a word has slots.
  PackedRemainders(const Plain& plain, const View& powers, int slot, Run& run);
  // z = x mod f.
  void reduce(const View& z, const View& x, Run& run) const;

 private:
  static constexpr Index group = 4, chunk_words = 16;
  // What each 4 bits of the word that leaves the top add to a group of the other words.
  struct Table {
    u64 added[16][16][group];
  };

  // Words [first, first + count) of the row, with zeros past its end. There are at most `chunk_words`.
  void pack(u64* words, const View& row, Index first, Index count) const;

  const int slot_;
  const Index words_;
  std::vector<Table> tables_;
};

}  // namespace mulacc::verification
