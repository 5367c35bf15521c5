// Moves one-integer elements between a View of any layout and an array of machine words.
#pragma once

#include <cstring>

#include "engine/view.hpp"

namespace mulacc {

// Calls f(T{}) with the unsigned type of `width` bytes.
template <class F>
[[gnu::always_inline]] inline decltype(auto) with_width(int width, F&& f) {
  if (width == 1) return f(u8{});
  if (width == 2) return f(u16{});
  if (width == 4) return f(u32{});
  return f(u64{});
}

template <class T>
T swap_bytes(T x) {
  return T(__builtin_bswap64(x) >> (64 - 8 * sizeof(T)));
}

// The integer at `place`, which lies in `view`.
inline u64 load_word(const View& view, const std::byte* place) {
  return with_width(view.width, [&]<class T>(T x) -> u64 {
    std::memcpy(&x, place, sizeof x);
    return view.swapped ? swap_bytes(x) : x;
  });
}

inline void store_word(const View& view, std::byte* place, u64 value) {
  with_width(view.width, [&]<class T>(T x) {
    x = view.swapped ? swap_bytes(T(value)) : T(value);
    std::memcpy(place, &x, sizeof x);
  });
}

// words[0..count) = view[row, col..col+count), and back. A Word is u8, u16, u32 or u64, and the
// destination must hold every value.
template <class Word>
void load(const View& view, Index row, Index col, Index count, Word* words);
template <class Word>
void store(const View& view, Index row, Index col, Index count, const Word* words);

// Those elements as a C array: where they lie if the layout allows, else loaded into `spare`.
template <class Word>
const Word* read(const View& view, Index row, Index col, Index count, Word* spare) {
  if (view.dense<Word>()) return view.as<Word>(row, col);
  load(view, row, col, count, spare);
  return spare;
}

// Calls fill(Word*) to make those elements as a C array, going through `spare` if the layout needs it.
template <class Word, class F>
void write(const View& view, Index row, Index col, Index count, Word* spare, F&& fill) {
  const bool direct = view.dense<Word>();
  fill(direct ? view.as<Word>(row, col) : spare);
  if (!direct) store(view, row, col, count, spare);
}

// The same, where the array starts with their values.
template <class Word, class F>
void update(const View& view, Index row, Index col, Index count, Word* spare, F&& change) {
  if (!view.dense<Word>()) load(view, row, col, count, spare);
  write(view, row, col, count, spare, change);
}

}  // namespace mulacc
