// Where a sparse matrix has entries. Their values are a row of elements that is kept apart.
#pragma once

#include <algorithm>
#include <optional>

#include "engine/elements.hpp"

namespace mulacc {

enum class Grouping { rows, columns, none };

// The entries are grouped into lines, which are rows or columns. Line i has those from starts[i] up to
// starts[i + 1], and `indices` has their other coordinates. Without grouping, `indices` has their rows and
// `starts` their columns, and a line is any run of them. Entries in one place add up.
struct Pattern {
  static constexpr Index run_length = 1024;

  Index rows, cols;
  Grouping grouping;
  View starts, indices;
  std::optional<View> order;  // which value each entry has, where that is not its own number

  bool by_rows() const { return grouping == Grouping::rows; }
  Index lines() const {
    return grouping == Grouping::none ? ceil_div(indices.cols, run_length) : by_rows() ? rows : cols;
  }
  Index start(Index line) const {
    if (grouping == Grouping::none) return std::min(line * run_length, indices.cols);
    return Index(load_word(starts, starts.at(0, line)));
  }
  Index index(Index entry) const { return Index(load_word(indices, indices.at(0, entry))); }
  Index value(Index entry) const { return order ? Index(load_word(*order, order->at(0, entry))) : entry; }

  // Whether every entry lies in the matrix and has a value, given one for each index.
  bool is_sound() const;

  // Calls f(row, col, value's number) for the entries of these lines.
  template <class F>
  void for_each(Index first, Index count, F&& f) const {
    for (Index line = first, entry = start(first); line < first + count; ++line)
      for (const Index end = start(line + 1); entry < end; ++entry) {
        const Index other = grouping == Grouping::none ? Index(load_word(starts, starts.at(0, entry))) : line;
        by_rows() ? f(other, index(entry), value(entry)) : f(index(entry), other, value(entry));
      }
  }
};

inline bool in_part(Part part, Index row, Index col) {
  return part == Part::whole || (part == Part::lower ? col <= row : row <= col);
}

}  // namespace mulacc
