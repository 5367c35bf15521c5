#include "rings/word.hpp"

#include <algorithm>

#include "arithmetic/limbs.hpp"
#include "engine/elements.hpp"

namespace mulacc {
namespace {

void combine(const Modulus& modulus, const View& dst, bool keep, const View& src, u64 by) {
  if (dst.size() == 1) {
    const u64 term = modulus.multiply(by, load_word(src, src.data));
    return store_word(dst, dst.data, keep ? modulus.add(load_word(dst, dst.data), term) : term);
  }
  if (dst.column_major()) return combine(modulus, dst.transposed(), keep, src.transposed(), by);
  // Where the two run different ways, narrow strips keep the lines of src in cache from row to row.
  const Index strip = src.column_major() ? 64 : dst.cols;
  for (Index col = 0; col < dst.cols; col += strip) {
    const Index cols = std::min(strip, dst.cols - col);
    MULACC_CHOOSE(word_loops).combine(modulus, dst.slice(col, cols), keep, src.slice(col, cols), by);
  }
}

}  // namespace

std::optional<Position> WordRing::find_invalid(const View& view) const {
  const u64 widest = ~u64(0) >> (64 - 8 * view.width);
  const u64 limit = std::min(modulus.largest(), widest >> int(view.is_signed));
  if (limit == widest) return {};
  const auto largest = MULACC_CHOOSE(word_loops).largest;
  if (largest(view.column_major() ? view.transposed() : view) <= limit) return {};
  for (Index i = 0; i < view.rows; ++i)
    for (Index j = 0; j < view.cols; ++j)
      if (load_word(view, view.at(i, j)) > limit) return Position{i, j};
  return {};
}

std::optional<Position> find_above(const View& view, const Scalar& largest) {
  const int bits = limbs::bit_width(largest), size = int(ceil_div(bits, 64));
  if (bits <= 64) return WordRing(largest.word() + 1).find_invalid(view);
  for (Index i = 0; i < view.rows; ++i)
    for (Index j = 0; j < view.cols; ++j)
      for (int t = size - 1; t >= 0; --t) {
        u64 limb;
        limbs::load(view, view.at(i, j) + t * view.limb_stride, &limb, 1);
        if (limb > largest.limbs[t]) return Position{i, j};
        if (limb < largest.limbs[t]) break;
      }
  return {};
}

void WordRing::add(const View& dst, const View& src, const Scalar& by) const {
  if (by.word() != 0) combine(modulus, dst, true, src, by.word());
}

void WordRing::scale(const View& dst, const Scalar& by) const {
  if (by.word() != 1) combine(modulus, dst, false, dst, by.word());
}

}  // namespace mulacc
