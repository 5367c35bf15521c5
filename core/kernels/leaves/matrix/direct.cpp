#include "leaves/matrix/direct.hpp"

#include <algorithm>

#include "engine/classical.hpp"
#include "engine/elements.hpp"
#include "leaves/matrix/patches.hpp"
#include "leaves/room.hpp"

namespace mulacc {
namespace {

// The words on the stack for patches of a, b and c, and how many of them a piece of a batch takes.
constexpr Index patch_words = 4608, batch_words = 2048;
// A side of c below `few` makes it thin. Its own loops pay from `thin_products` on.
constexpr Index few = 4, thin_products = 512;

Index words_for(Index rows, Index depth, Index cols) { return rows * cols + depth * (rows + cols); }

Index spare_words(Index depth, Index cols) {
  return Patches::spare_rows * (depth + cols) + 3 * Patches::spare_words;
}

// Starts to fetch a view that is about to be gathered.
void prefetch(const View& view) {
  if (view.column_major()) return prefetch(view.transposed());
  if (view.col_stride != view.width) return;
  for (Index i = 0; i < view.rows; ++i)
    for (Index j = 0; j < view.cols * view.width + 63; j += 64) __builtin_prefetch(view.at(i, 0) + j, 0, 2);
}

// A batch as lines of products along one axis: the last that is long, or else the longest.
class Lines {
 public:
  explicit Lines(const Batch& batch) : batch_(batch) {
    constexpr Index enough = 32;
    const Operand& c = batch.c();
    for (int axis = 1; axis < c.axes; ++axis)
      if (c.shape[axis] >= std::min(enough, c.shape[axis_])) axis_ = axis;
    for (int axis = axis_ + 1; axis < c.axes; ++axis) gap_ *= c.shape[axis];
  }

  Index length() const { return batch_.c().shape[axis_]; }
  Index count() const { return batch_.size() / length(); }
  // Whether a line's products are summed into one c.
  bool summed() const { return batch_.c().strides[axis_] == 0; }

  // `size` of an operand's matrices in one line, from `first` on.
  Series piece(const Operand& operand, Index line, Index first, Index size) const {
    return {operand[(line / gap_ * length() + first) * gap_ + line % gap_], size, operand.strides[axis_]};
  }

 private:
  const Batch& batch_;
  int axis_ = 0;
  Index gap_ = 1;  // between neighbours in a line, in the batch's order
};

}  // namespace

bool DirectMatrix::is_patch(Index rows, Index depth, Index cols) {
  if (std::max({rows, depth, cols}) > Patches::deepest) return false;
  if (rows * depth * cols <= thin_products) return true;
  return std::min(rows, cols) >= few &&
         words_for(rows, depth, cols) + spare_words(depth, std::max(rows, cols)) <= patch_words;
}

void DirectMatrix::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                              Run& run) const {
  const Index products = c.size() * a.cols;
  tally_classical(ring, products, c.size(), alpha, run);
  if (products == 1) {
    const u64 product = modulus_.multiply(load_word(a, a.data), load_word(b, b.data));
    return store_word(c, c.data,
                      modulus_.add(load_word(c, c.data), modulus_.multiply(alpha.word(), product)));
  }
  if (is_patch(c.rows, a.cols, c.cols)) return multiply_whole({c}, {a}, {b}, alpha.word());

  // Bands of the longer side are the tasks of the threads, and the steps of progress.
  const Index length = std::max(c.rows, c.cols);
  const Index bands = std::clamp<Index>(products >> 26, products >> 18 ? run.threads() : 1, 1024);
  const Index band = round_up(ceil_div(length, bands), 32);
  const Run::Meter meter(run, double(length));
  run.parallel(ceil_div(length, band), 0, [&](Index task, Run& worker) {
    const Index first = task * band, count = std::min(band, length - first);
    if (c.rows >= c.cols)
      multiply(c.block(first, 0, count, c.cols), a.block(first, 0, count, a.cols), b, alpha.word(), worker);
    else
      multiply(c.slice(first, count), a, b.slice(first, count), alpha.word(), worker);
    if (!worker.stopped()) meter.advance(double(count));
  });
}

// A task is a stretch of every line, or where lines are summed, all the lines of some matrices of c.
void DirectMatrix::accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const {
  const View &c = batch.c().first, &a = batch.a().first;
  if (!is_patch(c.rows, a.cols, c.cols)) return Kernel::accumulate_batch(batch, alpha, run);
  const Lines lines(batch);
  const Index size = std::max<Index>(1, batch_words / words_for(c.rows, a.cols, c.cols));
  const Index products = batch.size() * c.size() * a.cols;
  const Index unit = lines.summed() ? batch.summands() / lines.length() : size;
  const Index extent = lines.summed() ? lines.count() : lines.length();
  const Index share = round_up(ceil_div(extent, run.threads() == 1 ? 1 : 4 * run.threads()), unit);
  const Run::Meter meter(run, double(batch.size()));
  run.parallel(ceil_div(extent, share), 0, [&](Index task, Run& worker) {
    const std::pair own{task * share, std::min(extent, (task + 1) * share)};
    const auto [first_line, last_line] = lines.summed() ? own : std::pair{Index(0), lines.count()};
    const auto [first, last] = lines.summed() ? std::pair{Index(0), lines.length()} : own;
    // A few pieces of a line at a time: neighbouring lines may share their memory.
    for (Index start = first, stretch = 16 * size; start < last; start += stretch) {
      const Index end = std::min(last, start + stretch);
      for (Index line = first_line; line < last_line; ++line) {
        if (worker.stopped()) return;
        for (Index i = start; i < end; i += size) {
          const auto piece = [&](const Operand& x) {
            return lines.piece(x, line, i, std::min(size, end - i));
          };
          multiply_whole(piece(batch.c()), piece(batch.a()), piece(batch.b()), alpha.word());
        }
        meter.advance(double(end - start));
      }
    }
  });
  tally_classical(ring, products, batch.size() * c.size(), alpha, run);
}

// Picks the order whose vectors run along memory. Any order can take the transposed product instead.
void DirectMatrix::multiply(const View& c, const View& a, const View& b, u64 alpha, Run& run) const {
  constexpr Index vector = 16;
  const DirectLoops& loops = MULACC_CHOOSE(direct_loops)(modulus_);
  const auto call = [&](DirectLoops::Loop loop, bool transposed) {
    if (transposed) return loop(ring, modulus_, c.transposed(), b.transposed(), a.transposed(), alpha, run);
    loop(ring, modulus_, c, a, b, alpha, run);
  };
  const bool tall = c.rows > c.cols, narrow = std::min(c.rows, c.cols) < vector;
  if (a.cols == 1) {
    const auto rows = [](const Ring& ring, const Modulus&, const View& z, const View& x, const View& y,
                         u64 by, Run& run) { ring.Ring::multiply_matrices(z, x, y, by, run); };
    return call(rows, narrow ? tall : c.column_major());
  }
  if (std::min(c.rows, c.cols) >= few) {
    if (!(!narrow ? c : tall ? a : b).column_major()) return multiply_in_patches(c, a, b, alpha, run);
    return multiply_in_patches(c.transposed(), b.transposed(), a.transposed(), alpha, run);
  }
  const View large = tall ? a : b.transposed();
  const bool along_k = a.cols >= vector && (large.rows < vector || !large.column_major());
  along_k ? call(loops.dots, !tall) : call(loops.sweeps, tall);
}

// Products that fit the stack together. A factor that they share is gathered once.
void DirectMatrix::multiply_whole(const Series& c, const Series& a, const Series& b, u64 alpha) const {
  const View &z = c.first, &x = a.first, &y = b.first;
  if (z.cols > 1 && z.column_major() && !z.transposed().column_major())
    return multiply_whole(c.transposed(), b.transposed(), a.transposed(), alpha);
  alignas(64) u64 words[patch_words];
  u64* next = words;
  const auto gather = [&](const Series& from) {
    const Index count = from.step ? from.count : 1;
    MULACC_CHOOSE(transfers).gather({from.first, count, from.step}, next);
    return std::exchange(next, next + round_up(count * from.first.size(), Patches::spare_words));
  };
  const u64 *left = gather(a), *right = gather(b);
  MULACC_CHOOSE(multiply_patches)
  (modulus_,
   {c.count, z.rows, x.cols, z.cols, left, right, a.step ? x.size() : 0, b.step ? y.size() : 0, next});
  add_terms(ring, modulus_, c, View::of(next, c.count * z.rows, z.cols), alpha);
}

// A patch of b stays on the stack while those of a pass by it.
void DirectMatrix::multiply_in_patches(const View& c, const View& a, const View& b, u64 alpha,
                                       Run& run) const {
  constexpr Index deep = 128, wide = 256, high = 256, words_of_b = 2048, tile_rows = 4;
  const Index depth = even_piece(a.cols, deep);
  const Index width = even_piece(c.cols, std::min(wide, words_of_b / depth), Patches::spare_words);
  const Index height =
      (patch_words - words_of_b - spare_words(depth, width)) / (depth + width) / tile_rows * tile_rows;
  alignas(64) u64 words[patch_words];
  u64 *right = words, *left = right + words_of_b,
      *results = left + round_up(height * depth, Patches::spare_words);
  const auto gather = MULACC_CHOOSE(transfers).gather;
  for (Index top = 0; top < c.rows; top += high) {
    const Index bottom = std::min(top + high, c.rows);
    for (Index k = 0; k < a.cols; k += depth) {
      const Index inner = std::min(depth, a.cols - k);
      for (Index j = 0; j < c.cols; j += width) {
        if (run.stopped()) return;
        const Index cols = std::min(width, c.cols - j);
        gather({b.block(k, j, inner, cols)}, right);
        prefetch(j + cols < c.cols ? b.block(k, j + cols, inner, cols) : b.block(k + inner, 0, inner, width));
        for (Index i = top; i < bottom; i += height) {
          const Index rows = std::min(height, bottom - i);
          gather({a.block(i, k, rows, inner)}, left);
          if (j == 0)
            prefetch(
                a.block(i + rows < bottom ? i + rows : top, i + rows < bottom ? k : k + inner, rows, inner));
          MULACC_CHOOSE(multiply_patches)(modulus_, {1, rows, inner, cols, left, right, 0, 0, results});
          add_terms(ring, modulus_, {c.block(i, j, rows, cols)}, View::of(results, rows, cols), alpha);
        }
      }
    }
  }
}

}  // namespace mulacc
