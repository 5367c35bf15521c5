// A polynomial in Y whose coefficients are blocks.
#pragma once
#include <algorithm>

#include "engine/view.hpp"

namespace mulacc::transforms {

// Its blocks are the rows of three matrices: those in the operand itself, its ragged end, and zeros after
// that.
struct BlockRows {
  View whole, ragged, padding = {};

  Index size() const { return whole.rows + ragged.rows + padding.rows; }
  View operator[](Index i) const {
    if (i < whole.rows) return whole.row(i);
    i -= whole.rows;
    return i < ragged.rows ? ragged.row(i) : padding.row(i - ragged.rows);
  }
};

// A run of them, which is stored times x^turn.
struct Blocks {
  const BlockRows* rows;
  Index start, size, turn;

  View operator[](Index i) const { return (*rows)[start + i]; }
  Blocks first(Index count) const { return {rows, start, std::min(size, count), turn}; }
  Blocks from(Index i) const { return {rows, start + i, size - i, turn}; }
  Blocks turned(Index e) const { return {rows, start, size, turn + e}; }
};

// The divisor Y^size - x^z, with z in [0, 2s).
struct BlockNode {
  Index size, z;
};

}  // namespace mulacc::transforms
