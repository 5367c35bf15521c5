// A window on an operand's own memory. Nothing here copies or owns elements.
#pragma once

#include <cstddef>
#include <cstdlib>
#include <utility>

#include "isa/types.hpp"

namespace mulacc {

constexpr Index ceil_div(Index x, Index y) { return (x + y - 1) / y; }
constexpr Index round_up(Index x, Index y) { return ceil_div(x, y) * y; }

// The part of a square matrix that is written. A triangle includes the diagonal.
enum class Part { whole, lower, upper };

// A matrix of elements, each of `limbs` integers of `width` bytes. A polynomial is one row.
// Strides are in bytes, and may be negative, zero or unaligned.
struct View {
  std::byte* data = nullptr;
  Index rows = 0, cols = 0;
  Index row_stride = 0, col_stride = 0;
  Index limb_stride = 8;
  int limbs = 1;
  u8 width = 8;
  bool swapped = false;  // stored in the other byte order
  bool is_signed = false;

  // A row-major view of plain memory, such as the workspace.
  template <class T>
  static View of(const T* data, Index rows, Index cols, int limbs = 1) {
    const Index size = Index(sizeof(T)) * limbs;
    auto* bytes = reinterpret_cast<std::byte*>(const_cast<T*>(data));
    return {bytes, rows, cols, cols * size, size, sizeof(T), limbs, sizeof(T)};
  }

  // A row-major view of `memory`, with elements as wide as this one's.
  View like(std::byte* memory, Index new_rows, Index new_cols) const {
    return {memory, new_rows, new_cols, new_cols * element_bytes(), element_bytes(), width, limbs, width};
  }

  Index size() const { return rows * cols; }
  bool empty() const { return rows == 0 || cols == 0; }
  Index element_bytes() const { return Index(width) * limbs; }
  std::byte* at(Index row, Index col) const { return data + row * row_stride + col * col_stride; }

  View block(Index row, Index col, Index block_rows, Index block_cols) const {
    View view = *this;
    view.data = at(row, col), view.rows = block_rows, view.cols = block_cols;
    return view;
  }
  View row(Index i) const { return block(i, 0, 1, cols); }
  View slice(Index first, Index length) const { return block(0, first, rows, length); }
  View from(Index first) const { return slice(first, cols - first); }

  View transposed() const {
    View view = *this;
    std::swap(view.rows, view.cols), std::swap(view.row_stride, view.col_stride);
    return view;
  }

  // The same columns, last first.
  View reversed() const {
    View view = *this;
    view.data = at(0, cols - 1), view.col_stride = -col_stride;
    return view;
  }

  // Whether each row starts where the one before it ends. Then one_row() holds the same elements.
  bool seamless() const { return row_stride == cols * col_stride; }
  View one_row() const { return block(0, 0, 1, size()); }

  // Whether walking down columns touches memory in a better order than walking along rows.
  bool column_major() const { return rows > 1 && (cols == 1 || std::abs(row_stride) < std::abs(col_stride)); }

  // Whether each row is an aligned C array of native integers.
  bool dense() const {
    const bool aligned = ((reinterpret_cast<std::uintptr_t>(data) | u64(row_stride)) & (width - 1)) == 0;
    return aligned && !swapped && (col_stride == element_bytes() || cols == 1) &&
           (limbs == 1 || limb_stride == width);
  }

  // Whether each row is a C array of T.
  template <class T>
  bool dense() const {
    return width == sizeof(T) && dense();
  }

  template <class T>
  T* as(Index row = 0, Index col = 0) const {
    return reinterpret_cast<T*>(at(row, col));
  }
};

}  // namespace mulacc
