// A polynomial in Y whose coefficients are blocks.
#pragma once
#include <algorithm>
#include <bit>

#include "engine/view.hpp"

namespace mulacc::transforms {

// Its blocks are the rows of three matrices: those in the operand itself, its ragged end, and zeros after
// that. The first of them, `whole`, has no gaps between its rows.
//
// Or they are a piece of each row: the `length` columns from `first` on, after BlockFft::split. That gathers
// the like pieces of each group of 2^group_bits rows, so that a walk over them dirties few pages of a file.
// Each halving rotates the bits of a piece's place in its group.
struct BlockRows {
  View whole, ragged, padding = {};
  int group_bits = 0, rotation = 0;
  Index first = 0, length = whole.cols;

  Index size() const { return whole.rows + ragged.rows + padding.rows; }
  Index grouped() const { return whole.rows >> group_bits << group_bits; }

  BlockRows pieces(Index from, Index columns) const {
    const int halvings = std::countr_zero(u64(whole.cols / columns));
    return {whole, ragged, padding, group_bits, halvings % std::max(group_bits, 1), from, columns};
  }

  View operator[](Index i) const {
    if (i < grouped()) {
      const Index mask = (Index(1) << group_bits) - 1, own = i & mask;
      const Index place = (own << rotation | own >> (group_bits - rotation)) & mask;
      return whole.block(i - own, (first << group_bits) + place * length, 1, length);
    }
    if (i < whole.rows) return whole.block(i, first, 1, length);
    i -= whole.rows;
    return i < ragged.rows ? ragged.block(i, first, 1, length) : padding.row(i - ragged.rows);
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
