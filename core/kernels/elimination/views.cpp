#include "elimination/views.hpp"

#include "engine/ring.hpp"
#include "engine/steps.hpp"
#include "leaves/bits/additions.hpp"

namespace mulacc::elimination {
namespace {

bool is_zero_row(const View& row) {
  if (is_packed(row)) {
    constexpr Index piece = 16;
    for (Index j = 0; j < row.cols; j += 64 * piece) {
      u64 words[piece] = {};
      read_bits(row.slice(j, std::min(64 * piece, row.cols - j)), words);
      if (std::ranges::any_of(words, std::identity())) return false;
    }
    return true;
  }
  if (row.dense())  // Every byte equals the next.
    return !*row.as<u8>() && !std::memcmp(row.data, row.data + 1, row.cols * row.element_bytes() - 1);
  for (Index j = 0; j < row.cols; ++j)
    if (!is_zero(row, 0, j)) return false;
  return true;
}

template <class F>
void for_swaps(const View& x, std::span<const Index> pairs, F&& f) {
  const auto memory = [&](Index i, Index j) {
    return is_packed(x) ? packed_memory(x.block(i, j, 1, 1)) : x.at(i, j);
  };
  for (Index i = 0; i < x.rows && !pairs.empty(); ++i) {
    // A few swaps in each row would wait for memory at every row.
    const Index ahead = std::min(i + 16, x.rows - 1);
    __builtin_prefetch(memory(ahead, pairs.front()), 1), __builtin_prefetch(memory(ahead, pairs.back()), 1);
    for (size_t k = 0; k < pairs.size(); k += 2) f(i, pairs[k], pairs[k + 1]);
  }
}

}  // namespace

bool is_zero(const View& x) {
  const View rows = x.column_major() ? x.transposed() : x;
  for (Index i = 0; i < rows.rows && rows.cols; ++i)
    if (!is_zero_row(rows.row(i))) return false;
  return true;
}

void clear(const View& x) {
  if (is_packed(x)) return add_bits(x, x);
  View rows = x.column_major() ? x.transposed() : x;
  if (rows.seamless()) rows = rows.one_row();
  for (Index i = 0; i < rows.rows; ++i) {
    if (rows.dense())
      std::memset(rows.at(i, 0), 0, rows.cols * rows.element_bytes());
    else
      for (Index j = 0; j < rows.cols; ++j) put(rows, i, j, 0);
  }
}

void copy(const View& to, const View& from) {
  if (is_packed(to) || is_packed(from)) return clear(to), add_bits(to, from);
  if (to.column_major() && from.column_major()) return copy(to.transposed(), from.transposed());
  if (to.dense() && from.dense() && to.width == from.width) {
    for (Index i = 0; i < to.rows; ++i) std::memcpy(to.at(i, 0), from.at(i, 0), to.cols * to.element_bytes());
    return;
  }
  const View target = to, source = from;  // which no store can change
  for (Index i = 0; i < target.rows; ++i)
    for (int limb = 0; limb < target.limbs; ++limb)
      for (Index j = 0; j < target.cols; ++j)
        store_word(target, target.at(i, j) + limb * target.limb_stride,
                   load_word(source, source.at(i, j) + limb * source.limb_stride));
}

void swap(const View& x, const View& y) {
  if (!is_packed(x)) return steps::swap(x, y);
  add_bits(x, y), add_bits(y, x), add_bits(x, y);
}

std::vector<Index> swaps_to(std::span<const Index> places) {
  std::vector<Index> goes(places.begin(), places.end()), pairs;
  for (Index start = 0; start < std::ssize(goes); ++start)
    for (Index place; (place = goes[start]) != start; std::swap(goes[start], goes[place]))
      pairs.insert(pairs.end(), {start, place});
  return pairs;
}

void swap_columns(const View& x, std::span<const Index> pairs) {
  if (x.column_major()) {
    for (size_t k = 0; k < pairs.size(); k += 2)
      if (pairs[k] != pairs[k + 1]) swap(x.slice(pairs[k], 1), x.slice(pairs[k + 1], 1));
  } else if (is_packed(x)) {
    for_swaps(x, pairs, [x](Index i, Index j, Index k) {
      const PackedBit one(x, i, j), other(x, i, k);
      const u64 difference = one.get() ^ other.get();
      one.add(difference), other.add(difference);
    });
  } else {
    with_width(x.width, [&]<class T>(T) {
      for_swaps(x, pairs, [x](Index i, Index j, Index k) {
        for (int limb = 0; limb < x.limbs; ++limb) {
          std::byte *one = x.at(i, j) + limb * x.limb_stride, *other = x.at(i, k) + limb * x.limb_stride;
          T kept;
          std::memcpy(&kept, one, sizeof kept), std::memmove(one, other, sizeof kept);
          std::memcpy(other, &kept, sizeof kept);
        }
      });
    });
  }
}

}  // namespace mulacc::elimination
