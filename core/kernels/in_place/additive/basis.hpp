// Changes of basis, by Gao and Mateer's Taylor expansions in x^n + x. They only add.
#pragma once

#include <bit>

#include "in_place/additive/lanes.hpp"

namespace mulacc::MULACC_ISA::additive_fft {

// Division by a binomial: each word of [from, to), last first, is added to the one `shift` before it.
// The range is at most twice the shift. Returns the number of additions.
inline Index divide_by_binomial(Way way, u64* words, Index from, Index to, Index shift) {
  const Index low = std::min(to - from, shift), high = to - from - low;
  u64* x = words + from;
  if (way == Way::forward) add_words(x, x + shift, high);
  add_words(x - shift, x, low);
  if (way == Way::back) add_words(x, x + shift, high);
  return to - from;
}

// Expands each run of 2^log terms in powers of x^n + x, for n = 2^log_n. The (2^i)th power of that is a
// binomial too, and halves the runs. place(t) is where term t starts, and `pitch` words span n − 1 terms.
template <class Place>
inline void expand(Way way, u64* words, Index terms, int log, int log_n, Index pitch, Place place,
                   Counts& counts) {
  Index additions = 0;
  for (int step = log_n; step < log; ++step) {
    const int level = way == Way::back ? step : log - 1 + log_n - step;
    const Index half = Index(1) << level, shift = pitch << (level - log_n);
    for (Index t = half; t < terms; t += 2 * half)
      additions += divide_by_binomial(way, words, place(t), place(std::min(t + half, terms)), shift);
  }
  counts.add += additions;
}

inline void expand(Way way, u64* words, Index terms, Index width, int log, int log_n, Counts& counts) {
  expand(way, words, terms, log, log_n, (width << log_n) - width, [=](Index t) { return t * width; }, counts);
}

// To the basis of Lin, Chung and Han, for each run of 2^log terms. If i is a power of two, s_i = x^(2^i) + x
// and s_(i+j) = s_j(s_i), so the expansion leaves the same problem within its parts and across them.
inline void change_basis(Way way, u64* words, Index terms, Index width, int log, Counts& counts) {
  if (log < 2) return;
  const int inner = int(std::bit_floor(u32(log - 1)));
  if (way == Way::forward) expand(way, words, terms, width, log, inner, counts);
  change_basis(way, words, terms, width, inner, counts);
  change_basis(way, words, ceil_div(terms, Index(1) << inner), width << inner, log - inner, counts);
  if (way == Way::back) expand(way, words, terms, width, log, inner, counts);
}

}  // namespace mulacc::MULACC_ISA::additive_fft
