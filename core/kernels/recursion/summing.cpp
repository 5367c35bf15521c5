#include "recursion/summing.hpp"

#include <cstring>

#include "recursion/interpreter.hpp"

namespace mulacc {
namespace {

View quarter(const View& x, int index) {
  return x.block(index / 2 * (x.rows / 2), index % 2 * (x.cols / 2), x.rows / 2, x.cols / 2);
}

// The length of the fewest equal steps, of at most `limit`, that cover `length`.
Index even_step(Index length, Index limit) { return ceil_div(length, ceil_div(length, limit)); }

// Its rows are too short for the processor to see them coming.
void prefetch(const View& view) {
  for (Index offset = 0; offset < view.cols * view.element_bytes(); offset += 64)
    for (Index i = 0; i < view.rows; ++i) __builtin_prefetch(view.at(i, 0) + offset, 0, 2);
}

}  // namespace

// Views like `corner`, each so many bytes after it, with signs.
struct SummingRecursion::Sum {
  struct Term {
    Index offset;
    int sign;
  };
  View corner;
  int count = 1;
  std::array<Term, 1 << 2 * most_levels> terms{{{0, 1}}};

  Sum below(const Factor& factor) const {
    Sum sum{quarter(corner, 0), 0};
    for (int i = 0; i < count; ++i)
      for (int j = 0; j < 4; ++j)
        if (factor[j])
          sum.terms[sum.count++] = {terms[i].offset + (quarter(corner, j).data - corner.data),
                                    terms[i].sign * factor[j]};
    return sum;
  }
};

SummingRecursion::SummingRecursion(const Kernel& leaf, const Kernel& inner, Program program,
                                   std::vector<std::array<Factor, 2>> factors, Index threshold,
                                   std::array<Index, 3> tile, int width)
    : Kernel(leaf.ring),
      leaf_(leaf),
      inner_(inner),
      program_(std::move(program)),
      factors_(std::move(factors)),
      threshold_(threshold),
      tile_(tile),
      width_(width) {}

void SummingRecursion::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                  Run& run) const {
  int levels = 0;
  while (levels < most_levels && std::min({a.rows, a.cols, b.cols}) >> levels > threshold_) ++levels;
  if (levels == 0) return leaf_.accumulate(c, a, b, alpha, run);
  const auto even = [=](Index size) { return size >> levels << levels; };
  const Index m = even(a.rows), k = even(a.cols), n = even(b.cols);
  multiply_edges(leaf_, c, a, b, {m, k, n}, alpha, run);
  descend(levels, c.block(0, 0, m, n), {a.block(0, 0, m, k)}, {b.block(0, 0, k, n)}, alpha, run);
}

void SummingRecursion::descend(int levels, const View& c, const Sum& a, const Sum& b, const Scalar& alpha,
                               Run& run) const {
  if (run.stopped()) return;
  if (levels == 0) return run.shield([&] { multiply(c, a, b, alpha, run); });
  const Run::Level level(run);
  const auto cut = [&](Block block) { return quarter(c, block.index); };
  Index done = 0;
  const auto product = [&](const Step& step) {
    const auto& [left, right] = factors_[done];
    const Run::Stage stage(run, done++, std::ssize(factors_));
    descend(levels - 1, cut(step.dst), a.below(left), b.below(right), ring.product(alpha, step.by), run);
  };
  interpret(program_, ring, cut, product, run);
}

void SummingRecursion::multiply(const View& c, const Sum& a, const Sum& b, const Scalar& alpha,
                                Run& run) const {
  const Index m = c.rows, k = a.corner.cols, n = c.cols;
  const Index dm = even_step(m, tile_[0]), dk = even_step(k, tile_[1]), dn = even_step(n, tile_[2]);
  const Index tiles = ceil_div(m, dm) * ceil_div(k, dk) * ceil_div(n, dn), element = width_ * c.limbs;
  Scratch scratch(run.workspace);
  std::byte *of_a = scratch.take(dm * dk * element), *of_b = scratch.take(dk * dn * element);
  Index done = 0;
  for (Index j = 0; j < n; j += dn)
    for (Index l = 0; l < k && !run.stopped(); l += dk) {
      const Index cols = std::min(dn, n - j), depth = std::min(dk, k - l);
      const View y = form(b, b.corner.block(l, j, depth, cols), of_b, run);
      for (Index i = 0; i < m && !run.stopped(); i += dm) {
        const Run::Stage stage(run, done++, tiles);
        const View x = form(a, a.corner.block(i, l, std::min(dm, m - i), depth), of_a, run);
        inner_.accumulate(c.block(i, j, x.rows, cols), x, y, alpha, run);
      }
    }
}

// The sum at `part` of its corner. A few rows take all their terms while they are in the cache.
View SummingRecursion::form(const Sum& sum, const View& part, std::byte* memory, Run& run) const {
  if (part.column_major() && !part.transposed().column_major())
    return form(sum, part.transposed(), memory, run).transposed();
  View storage = part;
  storage.width = u8(width_);
  const View total = storage.like(memory, part.rows, part.cols);
  const Index band = ceil_div(16 << 10, total.row_stride);
  const Scalar minus = ring.negative(1);
  run.parallel(ceil_div(part.rows, band), 0, [&](Index task, Run&) {
    const Index row = task * band, rows = std::min(band, part.rows - row);
    std::memset(total.at(row, 0), 0, rows * total.row_stride);
    for (int i = 0; i < sum.count; ++i) {
      View term = part.block(row, 0, rows, part.cols);
      term.data += sum.terms[i].offset;
      if (term.dense()) prefetch(term);
      ring.add(total.block(row, 0, rows, part.cols), term, sum.terms[i].sign > 0 ? Scalar(1) : minus);
    }
  });
  run.counts.add += (sum.count - 1) * total.size();
  return total;
}

}  // namespace mulacc
