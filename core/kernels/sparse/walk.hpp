// The loops over the entries of a sparse matrix that suits_vectors(), whose values are read as Word.
#pragma once

#include <algorithm>
#include <cstring>

#include "engine/run.hpp"
#include "sparse/pattern.hpp"

namespace mulacc {

// The most rows whose sums are delivered at once.
constexpr Index most_lines = 512;

template <class Word>
class Walk {
 public:
  Walk(const Pattern& pattern, const View& values, Run& run)
      : pattern_(pattern), values_(values), run_(run) {}

  // For a pattern that is grouped by rows: sums term(value, column) along each, and calls deliver(first row,
  // rows, their sums). A sum is a difference of running totals, so no branch depends on the lengths of rows.
  template <class Sum>
  void gather(Index first, Index count, const auto term, auto&& deliver) const {
    for_blocks(first, count, [&](Index line, Index lines, const u64* starts) {
      Sum totals[chunk + 1], sums[most_lines], before{};
      totals[0] = Sum{};
      Index i = 0;
      for_chunks(starts[0], starts[lines],
                 [&](u64 entry, Index size, const u32* indices, const Word* values) {
                   const auto own = term;  // whose captures can stay in registers
                   Sum total = totals[0];
                   if (values[0] == 1 && !std::memcmp(values, values + 1, (size - 1) * sizeof(Word))) {
#pragma GCC unroll 4
                     for (Index k = 0; k < size; ++k) totals[k + 1] = total += own(1, indices[k]);
                   } else {
#pragma GCC unroll 4
                     for (Index k = 0; k < size; ++k) totals[k + 1] = total += own(values[k], indices[k]);
                   }
                   for (; i < lines && starts[i + 1] <= entry + size; ++i) {
                     const Sum after = totals[starts[i + 1] - entry];
                     sums[i] = after - std::exchange(before, after);
                   }
                   totals[0] = total;
                 });
      std::fill(sums + i, sums + lines, Sum{});
      deliver(line, lines, sums);
    });
  }

  // For any other: calls f(row, value, factor(column)) for each entry.
  void scatter(const auto factor, auto&& f) const {
    for (Index line = 0; pattern_.grouping == Grouping::none; ++line) {
      if (line == pattern_.lines() || run_.stopped()) return;
      const auto run = [&](u64 entry, Index size, const u32* rows, const Word* values) {
        u32 spare[chunk];
        const u32* cols = read(pattern_.starts, 0, Index(entry), size, spare);
#pragma GCC unroll 4
        for (Index k = 0; k < size; ++k) f(rows[k], values[k], factor(cols[k]));
      };
      for_chunks(pattern_.start(line), pattern_.start(line + 1), run);
    }
    for_blocks(0, pattern_.lines(), [&](Index line, Index lines, const u64* starts) {
      Index i = 0;
      for_chunks(starts[0], starts[lines],
                 [&](u64 entry, Index size, const u32* indices, const Word* values) {
                   for (Index k = 0; k < size;) {
                     const Index end = Index(starts[i + 1] - entry);
                     const auto shared = factor(line + i);
                     for (const Index stop = std::min(end, size); k < stop; ++k)
                       f(indices[k], values[k], shared);
                     i += end <= size;
                   }
                 });
    });
  }

 private:
  static constexpr Index chunk = 1024;

  // Calls f(first line, lines, their starts and the one after).
  template <class F>
  void for_blocks(Index first, Index count, F&& f) const {
    u64 spare[most_lines + 1];
    for (Index line = first; line < first + count && !run_.stopped(); line += most_lines) {
      const Index lines = std::min(most_lines, first + count - line);
      f(line, lines, read(pattern_.starts, 0, line, lines + 1, spare));
    }
  }

  // Calls f(first entry, entries, their indices, their values).
  template <class F>
  void for_chunks(u64 from, u64 to, F&& f) const {
    u32 indices[chunk];
    Word values[chunk];
    for (Index entry = Index(from); entry < Index(to); entry += chunk) {
      const Index size = std::min(chunk, Index(to) - entry);
      f(u64(entry), size, read(pattern_.indices, 0, entry, size, indices),
        read(values_, 0, entry, size, values));
    }
  }

  const Pattern& pattern_;
  const View values_;
  Run& run_;
};

}  // namespace mulacc
