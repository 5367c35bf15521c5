// Matrices over GF(2) whose entries are single bits.
//
// A packed View has width 0, and its `data` and strides count bits, so blocks, transposes and batches are
// taken as of any other. The bit at address p is bit q % 8 of byte q / 8, for q = p ^ `limb_stride`: that
// gives either bit order, in bytes or in aligned words. Only BitRing, and what says so, takes such a view.
#pragma once

#include <algorithm>
#include <cstring>

#include "engine/view.hpp"

namespace mulacc {

inline bool is_packed(const View& x) { return x.width == 0; }

// Rows of whole words, one after another.
inline View packed_view(const void* words, Index rows, Index cols, Index order = 0) {
  auto* const first = reinterpret_cast<std::byte*>(8 * reinterpret_cast<std::uintptr_t>(words));
  return {first, rows, cols, round_up(cols, 64), 1, order, 1, 0};
}

// The memory of an entry that starts a byte, or in the order of words a word.
inline std::byte* packed_memory(const View& x) {
  return reinterpret_cast<std::byte*>(reinterpret_cast<std::uintptr_t>(x.data) / 8);
}

// How many entries of a row come before the first that starts a word.
inline Index before_word(const View& x) { return Index(-reinterpret_cast<std::uintptr_t>(x.data) % 64); }

class PackedBit {
 public:
  PackedBit(const View& x, Index row, Index col)
      : place_(reinterpret_cast<std::uintptr_t>(x.at(row, col)) ^ u64(x.limb_stride)) {}

  u64 get() const { return byte() >> place_ % 8 & 1; }
  void add(u64 bit) const { byte() ^= u8(bit << place_ % 8); }

 private:
  u8& byte() const { return *reinterpret_cast<u8*>(place_ / 8); }
  u64 place_;
};

// One packed row, not empty, as words: bit t of word i is entry 64·i + t. It touches only the bytes, or in
// the order of words the words, that hold an entry.
class PackedRow {
 public:
  [[gnu::always_inline]] explicit PackedRow(const View& row)
      : row_(row), last_((row.cols - 1) / 64), last_mask_(~u64(0) >> (-row.cols & 63)) {
    const u64 unit = row.limb_stride & 56 ? 64 : 8, first = reinterpret_cast<std::uintptr_t>(row.data);
    shift_ = int(first & (unit - 1));
    memory_ = reinterpret_cast<u8*>((first - shift_) / 8);
    bytes_ = Index((shift_ + row.cols + unit - 1) & -unit) / 8;
  }

  // The last word is padded with zeros.
  [[gnu::always_inline]] void read(u64* words) const {
    if (row_.col_stride != 1) {
      std::fill_n(words, last_ + 1, 0);
      for (Index j = 0; j < row_.cols; ++j) words[j / 64] |= PackedBit(row_, 0, j).get() << j % 64;
      return;
    }
    u64 low = ordered(stored(0));
    for (Index i = 0; i <= last_; ++i) {
      const u64 high = 8 * (i + 1) < bytes_ ? ordered(stored(i + 1)) : 0;
      words[i] = low >> shift_ | high << 1 << (63 - shift_), low = high;
    }
    words[last_] &= last_mask_;
  }

  // The padding of the last word is ignored.
  [[gnu::always_inline]] void add(const u64* words) const {
    if (row_.col_stride != 1) {
      for (Index j = 0; j < row_.cols; ++j) PackedBit(row_, 0, j).add(words[j / 64] >> j % 64 & 1);
      return;
    }
    u64 carried = 0;
    for (Index i = 0; 8 * i < bytes_; ++i) {
      const u64 word = i < last_ ? words[i] : i == last_ ? words[i] & last_mask_ : 0;
      change(i, ordered(word << shift_ | carried));
      carried = word >> 1 >> (63 - shift_);
    }
  }

 private:
  // From the order in memory to ours, or back.
  u64 ordered(u64 x) const {
    if (!row_.limb_stride) return x;
    if (row_.limb_stride & 56) x = __builtin_bswap64(x);
    if (!(row_.limb_stride & 7)) return x;
    x = (x & 0x0f0f0f0f0f0f0f0f) << 4 | (x >> 4 & 0x0f0f0f0f0f0f0f0f);
    x = (x & 0x3333333333333333) << 2 | (x >> 2 & 0x3333333333333333);
    return (x & 0x5555555555555555) << 1 | (x >> 1 & 0x5555555555555555);
  }

  u64 stored(Index i) const {
    u64 word = 0;
    if (8 * i + 8 <= bytes_) return std::memcpy(&word, memory_ + 8 * i, 8), word;
    for (Index k = bytes_; k-- > 8 * i;) word = word << 8 | memory_[k];
    return word;
  }

  void change(Index i, u64 flipped) const {
    if (8 * i + 8 <= bytes_) return flipped ^= stored(i), void(std::memcpy(memory_ + 8 * i, &flipped, 8));
    for (Index k = 8 * i; k < bytes_; ++k, flipped >>= 8) memory_[k] ^= u8(flipped);
  }

  const View row_;
  const Index last_;
  const u64 last_mask_;
  int shift_;
  u8* memory_;
  Index bytes_;
};

}  // namespace mulacc
