// What elimination does to a matrix apart from arithmetic. Any of these views may be packed.
#pragma once

#include <span>
#include <vector>

#include "engine/elements.hpp"
#include "engine/packed.hpp"

namespace mulacc::elimination {

// A row-major view of `memory`, with elements as wide as those of x, or bytes for its bits.
inline View unpacked_like(const View& x, std::byte* memory, Index rows, Index cols) {
  return is_packed(x) ? View::of(reinterpret_cast<u8*>(memory), rows, cols) : x.like(memory, rows, cols);
}

inline bool is_zero(const View& x, Index row, Index col) {
  if (is_packed(x)) return !PackedBit(x, row, col).get();
  for (int limb = 0; limb < x.limbs; ++limb)
    if (load_word(x, x.at(row, col) + limb * x.limb_stride)) return false;
  return true;
}
bool is_zero(const View& x);

void clear(const View& x);
// Between views of one shape that do not overlap. `to` must hold every value.
void copy(const View& to, const View& from);
void swap(const View& x, const View& y);

// Swaps columns pairs[0] and pairs[1], then pairs[2] and pairs[3], and so on.
void swap_columns(const View& x, std::span<const Index> pairs);

// The pairs whose swaps take each item j to places[j].
std::vector<Index> swaps_to(std::span<const Index> places);

}  // namespace mulacc::elimination
