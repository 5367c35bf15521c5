// The additive FFT proper. With w = point(2·index), a node's terms lo + s·hi are lo + w·hi in its first
// child, and hi more in its second.
#pragma once

#include "in_place/additive/lanes.hpp"

namespace mulacc::MULACC_ISA::additive_fft {

template <Way way>
[[gnu::always_inline]] inline void butterfly(const Multiplier& times, U64& lo, U64& hi, U64 w) {
  if (way == Way::back) hi ^= lo;
  lo ^= times(hi, w);
  if (way == Way::forward) hi ^= lo;
}

// Between `count` words and the `count` after them.
template <Way way>
[[gnu::always_inline]] inline void butterflies(const Multiplier& times, u64* x, Index count, U64 w) {
  u64* y = x + count;
  Index i = 0;
  for (; i + lanes <= count; i += lanes) {
    U64 lo = simd::load<U64>(x + i), hi = simd::load<U64>(y + i);
    butterfly<way>(times, lo, hi, w);
    simd::store(x + i, lo), simd::store(y + i, hi);
  }
  if (i < count) [[unlikely]] {
    U64 lo = simd::load_first(x + i, count - i), hi = simd::load_first(y + i, count - i);
    butterfly<way>(times, lo, hi, w);
    simd::store_first(x + i, count - i, lo), simd::store_first(y + i, count - i, hi);
  }
}

// The node's top `depth` levels. With `spread`, lane l holds the node at index + l.
template <Way way>
inline void levels(const WordField& field, const Node node, int depth, bool spread, Counts& counts) {
  const Multiplier times(field);
  Index products = 0;
  for (int step = 0; step < depth; ++step) {
    const int level = way == Way::forward ? step : depth - 1 - step;
    const Index half = node.half_words() >> level;
    U64 first = U64{} + field.point(node.index << (level + 1));
    if (spread) first ^= simd::load<U64>(field.lane_points[level]);
    Index j = 0;
    if (node.index == 0 && !spread) add_words(node.words + half, node.words, half), ++j;
    products += ((Index(1) << level) - j) * half;
    for (; j < Index(1) << level; ++j)
      butterflies<way>(times, node.words + 2 * j * half, half, first ^ field.point(2 * j));
  }
  counts.sca += products, counts.add += products + (depth * node.width << node.log) / 2;
}

template <Way way>
inline void evaluate(const WordField& field, const Node& node, Index count, Counts& counts) {
  constexpr Index cached_words = 4096;
  if (count <= 0 || node.log == 0) return;
  if (count >= node.terms() && node.terms() * node.width <= cached_words)
    return levels<way>(field, node, node.log, false, counts);
  if (way == Way::forward) levels<way>(field, node, 1, false, counts);
  evaluate<way>(field, node.child(0), count, counts);
  evaluate<way>(field, node.child(1), count - node.terms() / 2, counts);
  if (way == Way::back) levels<way>(field, node, 1, false, counts);
}

inline void add_multiple(const WordField& field, u64* x, const u64* y, Index count, u64 by, Counts& counts) {
  if (by == 0) return;
  const Multiplier times(field);
  for (Index i = 0; i < count; i += lanes) {
    const U64 product = times(simd::load_first(y + i, count - i), U64{} + by);
    simd::store_first(x + i, count - i, simd::load_first(x + i, count - i) ^ product);
  }
  counts.sca += count, counts.add += count;
}

// Van der Hoeven's inverse of a truncated transform.
inline void interpolate(const WordField& field, const Node& node, Index count, Counts& counts) {
  if (count == 0) return;
  if (count == node.terms()) return evaluate<Way::back>(field, node, count, counts);
  const Index half = node.terms() / 2, words = node.half_words(), values = count % half * node.width;
  u64 *lo = node.words, *hi = lo + words;
  if (count >= half) {
    evaluate<Way::back>(field, node.child(0), half, counts);
    add_words(hi + values, lo + values, words - values), counts.add += words - values;
    interpolate(field, node.child(1), count - half, counts);
    levels<Way::back>(field, node, 1, false, counts);
  } else {
    const u64 w = field.point(2 * node.index);
    add_multiple(field, lo + values, hi + values, words - values, w, counts);
    interpolate(field, node.child(0), count, counts);
    add_multiple(field, lo, hi, words, w, counts);
  }
}

}  // namespace mulacc::MULACC_ISA::additive_fft
