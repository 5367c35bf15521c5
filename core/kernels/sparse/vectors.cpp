#include "sparse/vectors.hpp"

#include <algorithm>

namespace mulacc {
namespace {

constexpr Index chunk = 1024, most_lines = 512;

// For moduli of up to so many bits, and an x that is an array of Word, which holds any element.
template <int bits, class Word>
class Product {
  // It holds 2^31 terms.
  using Sum = std::conditional_t<bits <= 16, u64, u128>;

 public:
  Product(const WordRing& ring, const View& c, const Pattern& pattern, const View& values, const View& x,
          u64 alpha, Run& run)
      : ring_(ring),
        n_(ring.modulus),
        reciprocal_(n_.n ? ~u64(0) / n_.n : 0),
        c_(c),
        values_(values),
        x_(x),
        pattern_(pattern),
        alpha_(alpha),
        run_(run) {}

  // A row's sum is a difference of running totals, so no branch depends on the lengths of the rows.
  void gather(Index first, Index count) {
    const Word* const x = x_.as<Word>();
    const Modulus n = n_;
    for_blocks(first, count, [&](Index line, Index lines, const u64* starts) {
      Sum totals[chunk + 1], sums[most_lines], before = 0;
      totals[0] = 0;
      Index i = 0;
      for_chunks(starts[0], starts[lines],
                 [&](u64 entry, Index size, const u32* indices, const Word* values) {
                   Sum total = totals[0];
#pragma GCC unroll 4
                   for (Index k = 0; k < size; ++k)
                     totals[k + 1] = total += term(n, values[k], x[indices[k]]);
                   for (; i < lines && starts[i + 1] <= entry + size; ++i) {
                     const Sum after = totals[starts[i + 1] - entry];
                     sums[i] = after - std::exchange(before, after);
                   }
                   totals[0] = total;
                 });
      std::fill(sums + i, sums + lines, 0);
      deliver(line, lines, sums);
    });
  }

  // Without workspace for a sum for each row, every term is reduced into c.
  void scatter() {
    if (run_.workspace.available() < round_up(c_.cols * Index(sizeof(Sum)), Workspace::alignment)) {
      if (!ring_.is_sign(alpha_))
        run_.counts.sca += u64(pattern_.start(pattern_.lines()) - pattern_.start(0));
      return for_terms([&](Index row, Word value, Word factor) {
        const u64 product = n_.multiply(n_.multiply(value, factor), alpha_);
        store_word(c_, c_.at(0, row), n_.add(load_word(c_, c_.at(0, row)), product));
      });
    }
    Scratch scratch(run_.workspace);
    Sum* const sums = scratch.take<Sum>(c_.cols);
    std::fill_n(sums, c_.cols, 0);
    for_terms([sums, n = n_](Index row, Word value, Word factor) { sums[row] += term(n, value, factor); });
    for (Index i = 0; i < c_.cols; i += most_lines) deliver(i, std::min(most_lines, c_.cols - i), sums + i);
  }

 private:
  static u64 term(const Modulus& n, Word x, Word y) { return bits > 32 ? n.multiply(x, y) : u64(x) * y; }

  void deliver(Index first, Index count, const Sum* sums) const {
    Word reduced[most_lines];
    const u64 n = n_.n, reciprocal = reciprocal_;
    if ((n & (n - 1)) == 0) {
      for (Index i = 0; i < count; ++i) reduced[i] = Word(sums[i] & (n - 1));
    } else if constexpr (bits <= 16) {
      for (Index i = 0; i < count; ++i) {
        const u64 rest = sums[i] - u64(u128(sums[i]) * reciprocal >> 64) * n;
        reduced[i] = Word(std::min(rest, rest - n));
      }
    } else {
      for (Index i = 0; i < count; ++i) reduced[i] = Word(n_.reduce_short(sums[i]));
    }
    ring_.add(c_.slice(first, count), View::of(reduced, 1, count), alpha_);
    if (!ring_.is_sign(alpha_)) run_.counts.sca += u64(count);
  }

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

  // Calls f(row, value, the entry of x) on a pattern that is not grouped by rows.
  template <class F>
  void for_terms(F&& f) const {
    const Word* const x = x_.as<Word>();
    for (Index line = 0; pattern_.grouping == Grouping::none; ++line) {
      if (line == pattern_.lines() || run_.stopped()) return;
      const auto run = [&](u64 entry, Index size, const u32* rows, const Word* values) {
        u32 spare[chunk];
        const u32* cols = read(pattern_.starts, 0, Index(entry), size, spare);
#pragma GCC unroll 4
        for (Index k = 0; k < size; ++k) f(rows[k], values[k], x[cols[k]]);
      };
      for_chunks(pattern_.start(line), pattern_.start(line + 1), run);
    }
    for_blocks(0, pattern_.lines(), [&](Index line, Index lines, const u64* starts) {
      Index i = 0;
      for_chunks(starts[0], starts[lines],
                 [&](u64 entry, Index size, const u32* indices, const Word* values) {
                   for (Index k = 0; k < size;) {
                     const Index end = Index(starts[i + 1] - entry);
                     const Word factor = x[line + i];
                     for (const Index stop = std::min(end, size); k < stop; ++k)
                       f(indices[k], values[k], factor);
                     i += end <= size;
                   }
                 });
    });
  }

  const WordRing& ring_;
  const Modulus n_;
  const u64 reciprocal_;
  const View c_, values_, x_;
  const Pattern& pattern_;
  const u64 alpha_;
  Run& run_;
};

// The width of the C array that the loops need x to be.
int width_for(const WordRing& ring, const View& x) { return std::max<int>(x.width, narrowest_width(ring)); }

}  // namespace

Index vector_copy_bytes(const WordRing& ring, const View& x) {
  const int width = width_for(ring, x);
  return x.dense() && width == x.width ? 0 : round_up(x.cols * width, Workspace::alignment);
}

bool suits_vectors(const Pattern& pattern) {
  return !pattern.order && (pattern.rows | pattern.cols | pattern.indices.cols) >> 31 == 0;
}

void add_sparse_by_vector(const WordRing& ring, const View& c, const Pattern& pattern, const View& values,
                          const View& x, u64 alpha, Index first, Index count, Run& run) {
  with_width(width_for(ring, x), [&]<class Word>(Word) {
    Scratch scratch(run.workspace);
    Word* const spare = vector_copy_bytes(ring, x) ? scratch.take<Word>(x.cols) : nullptr;
    const View array = View::of(read(x, 0, 0, x.cols, spare), 1, x.cols);
    const auto in = [&]<int bits>() {
      Product<std::min<int>(bits, std::max<int>(16, 8 * sizeof(Word))), Word> product(
          ring, c, pattern, values, array, alpha, run);
      pattern.by_rows() ? product.gather(first, count) : product.scatter();
    };
    const int bits = ring.modulus.bits();
    bits <= 16   ? in.template operator()<16>()
    : bits <= 32 ? in.template operator()<32>()
                 : in.template operator()<64>();
  });
}

}  // namespace mulacc
