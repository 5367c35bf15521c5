#include "sparse/vectors.hpp"

#include <algorithm>

#include "sparse/walk.hpp"

namespace mulacc {
namespace {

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
        x_(x),
        pattern_(pattern),
        walk_(pattern, values, run),
        alpha_(alpha),
        run_(run) {}

  void gather(Index first, Index count) {
    walk_.template gather<Sum>(
        first, count, [x = x_.as<Word>(), n = n_](Word value, u32 col) { return term(n, value, x[col]); },
        [&](Index line, Index lines, const Sum* sums) { deliver(line, lines, sums); });
  }

  // Without workspace for a sum for each row, every term is reduced into c.
  void scatter() {
    const auto entry_of_x = [x = x_.as<Word>()](Index col) { return x[col]; };
    if (run_.workspace.available() < round_up(c_.cols * Index(sizeof(Sum)), Workspace::alignment)) {
      if (!ring_.is_sign(alpha_))
        run_.counts.sca += u64(pattern_.start(pattern_.lines()) - pattern_.start(0));
      return walk_.scatter(entry_of_x, [&](Index row, Word value, Word factor) {
        const u64 product = n_.multiply(n_.multiply(value, factor), alpha_);
        store_word(c_, c_.at(0, row), n_.add(load_word(c_, c_.at(0, row)), product));
      });
    }
    Scratch scratch(run_.workspace);
    Sum* const sums = scratch.take<Sum>(c_.cols);
    std::fill_n(sums, c_.cols, 0);
    walk_.scatter(entry_of_x, [sums, n = n_](Index row, Word value, Word factor) {
      sums[row] += term(n, value, factor);
    });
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

  const WordRing& ring_;
  const Modulus n_;
  const u64 reciprocal_;
  const View c_, x_;
  const Pattern& pattern_;
  const Walk<Word> walk_;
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
