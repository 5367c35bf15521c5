#include "sparse/product.hpp"

#include "sparse/bits.hpp"
#include "sparse/vectors.hpp"

namespace mulacc {
namespace {

// From this many columns, adding whole rows of b beats taking a column at a time.
constexpr Index wide = 24;
// From this many, over GF(2), so does packing them.
constexpr Index several_bits = 4;

// A long vector is read at random. In the narrowest words, it is more likely to stay in the cache.
View narrowed(const WordRing& ring, const View& x, Run& run, Scratch& scratch) {
  constexpr Index cached_bytes = 256 << 10;
  return with_width(narrowest_width(ring), [&]<class T>(T) {
    const Index bytes = round_up(x.cols * Index(sizeof(T)), Workspace::alignment);
    if (x.width <= sizeof(T) || x.cols * x.width <= cached_bytes || bytes > run.workspace.available())
      return x;
    T* const words = scratch.take<T>(x.cols);
    load(x, 0, 0, x.cols, words);
    return View::of(words, 1, x.cols);
  });
}

// Calls f(first line, lines, worker). Only rows go to several threads, since columns share their rows of c.
// So do rows that are packed into one word.
void share_lines(const Pattern& pattern, const View& c, Run& run, Callback<Index, Index, Run&> f) {
  const Index lines = pattern.lines(), unit = is_packed(c) && c.row_stride == 1 ? 64 : 1;
  const Index units = ceil_div(lines, unit),
              tasks = pattern.by_rows() ? std::min<Index>(units, 16 * run.threads()) : 1;
  if (tasks <= 1) return f(0, lines, run);
  const Run::Meter meter(run, double(tasks));
  run.parallel(tasks, 0, [&](Index task, Run& worker) {
    const Index first = task * units / tasks * unit;
    if (!worker.stopped()) f(first, std::min(lines, (task + 1) * units / tasks * unit) - first, worker);
    meter.advance(1);
  });
}

// Calls f(row, col, alpha times the entry there) on these lines, until the run is stopped.
template <class F>
void for_scaled(const Ring& ring, const Pattern& pattern, const View& values, const Scalar& alpha,
                Index first, Index count, Run& run, F&& f) {
  const bool plain = alpha == Scalar(1), sign = ring.is_sign(alpha);
  for (Index line = first; line < first + count && !run.stopped(); ++line) {
    pattern.for_each(line, 1, [&](Index row, Index col, Index k) {
      f(row, col, plain ? get(values, 0, k) : ring.product(alpha, get(values, 0, k)));
      run.counts.sca += !sign;
    });
    run.report(double(line + 1 - first) / double(count));
  }
}

// `value` is one element.
void add_entry(const Ring& ring, const View& c, Index row, Index col, const View& value, const Scalar& by) {
  if (is_packed(c)) return PackedBit(c, row, col).add(load_word(value, value.data) & by.word());
  ring.add(c.block(row, col, 1, 1), value, by);
}

}  // namespace

void SparseByDense::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                               Run& run) const {
  const auto* words = dynamic_cast<const WordRing*>(&ring);
  const bool packed = is_packed(b) || is_packed(c);
  const Index copy = words && !packed ? vector_copy_bytes(*words, b.transposed()) : 0;
  const bool in_bits = words && words->modulus.n == 2 && (c.cols >= several_bits || packed);
  if (in_bits && suits_vectors(left_) && SparseBits::bytes(left_, b) <= run.workspace.available()) {
    for (Index j = 0; j < c.cols && !run.stopped();) {
      const SparseBits strip(left_, a, b.from(j), run);
      const Run::Stage stage(run, double(j) / double(c.cols), double(j + strip.cols()) / double(c.cols));
      share_lines(left_, c, run, [&](Index first, Index count, Run& worker) {
        strip.add_to(c.slice(j, strip.cols()), first, count, worker);
      });
      j += strip.cols();
    }
  } else if (words && !packed && suits_vectors(left_) && copy <= run.workspace.available() &&
             (c.cols < wide || b.column_major())) {
    // Threads take a column each, or the rows of the only one.
    const auto add_column = [&](Index j, const View& x, Index first, Index count, Run& worker) {
      add_sparse_by_vector(*words, c.transposed().row(j), left_, a, x, alpha.word(), first, count, worker);
    };
    if (c.cols == 1 && !copy) {
      Scratch scratch(run.workspace);
      const View x = left_.by_rows() ? narrowed(*words, b.transposed(), run, scratch) : b.transposed();
      share_lines(left_, c, run,
                  [&](Index first, Index count, Run& worker) { add_column(0, x, first, count, worker); });
    } else {
      const Run::Meter meter(run, double(c.cols));
      const Index bytes = copy + (left_.by_rows() ? 0 : c.rows * Index(sizeof(u128)));
      run.parallel(c.cols, bytes, [&](Index j, Run& worker) {
        if (!worker.stopped())
          add_column(j, b.transposed().row(j), 0, left_.lines(), worker), meter.advance(1);
      });
    }
  } else {
    share_lines(left_, c, run, [&](Index first, Index count, Run& worker) {
      for_scaled(ring, left_, a, alpha, first, count, worker,
                 [&](Index row, Index col, const Scalar& by) { ring.add(c.row(row), b.row(col), by); });
    });
  }
  const u64 terms = u64((left_.start(left_.lines()) - left_.start(0)) * c.cols);
  run.counts.mul += terms, run.counts.add += terms;
}

void SparseEntries::accumulate(const View& c, const View& a, const View&, const Scalar& alpha,
                               Run& run) const {
  for (Index line = 0; line < pattern_.lines() && !run.stopped(); ++line)
    pattern_.for_each(
        line, 1, [&](Index row, Index col, Index k) { add_entry(ring, c, row, col, a.slice(k, 1), alpha); });
}

void SparseBySparse::accumulate_part(Part part, const View& c, const View& a, const View& b,
                                     const Scalar& alpha, Run& run) const {
  share_lines(left_, c, run, [&](Index first, Index count, Run& worker) {
    for_scaled(ring, left_, a, alpha, first, count, worker, [&](Index row, Index inner, const Scalar& by) {
      right_.for_each(inner, 1, [&](Index, Index col, Index k) {
        if (!in_part(part, row, col)) return;
        add_entry(ring, c, row, col, b.slice(k, 1), by);
        ++worker.counts.mul, ++worker.counts.add;
      });
    });
  });
}

}  // namespace mulacc
