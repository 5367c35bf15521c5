// A polynomial's planes of bits, kept wherever there is space for them.
#pragma once

#include "engine/workspace.hpp"
#include "in_place/additive/loops.hpp"

namespace mulacc::additive {

// Each row lodges in the memory of shape.elements() elements of `home`, in any layout. Wide elements have
// space for several rows, and `berth` says which is ours. The rows that `home` is too short for are in the
// workspace. Places count words through all the rows.
class Rows {
 public:
  Rows(const RowShape& shape, const View& polynomial, const View& home, int berth, Scratch& scratch);

  // How many rows fit in the elements of one.
  static Index berths(const RowShape& shape, const View& home) {
    return home.element_bytes() * 8 / shape.planes;
  }

  // From the polynomial's elements and back, by way of `buffer`, which holds a row.
  void pack(Index row, u64* buffer) const;
  void unpack(Index row, u64* buffer) const;

  // Reads words into `words`, or on the way back writes them.
  void move(Way way, Index place, Index length, u64* words) const;
  void move_row(Way way, Index row, u64* words) const {
    move(way, row * shape_.words(), shape_.words(), words);
  }
  void move_strip(Way way, const Strip& strip, u64* words) const;

  const Index count;

 private:
  View elements(Index row) const;
  void move_within(Way way, Index row, Index first, Index length, u64* words) const;
  // Where a row's words start, or null if its elements do not follow one another.
  std::byte* start(Index row) const;

  const RowShape shape_;
  const View polynomial_, home_;
  const Index offset_, lodged_;
  const bool contiguous_;
  u64* const rest_;
};

}  // namespace mulacc::additive
