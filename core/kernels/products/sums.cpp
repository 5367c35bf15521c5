#include "products/sums.hpp"

#include <cmath>

#include "leaves/room.hpp"

namespace mulacc {
namespace {

// How far an entry of c, a and b lies from the first, in bytes.
struct Offsets {
  Index c = 0, a = 0, b = 0;

  Offsets plus(const Offsets& step, Index times = 1) const {
    return {c + times * step.c, a + times * step.a, b + times * step.b};
  }
};

// Some of a batch's axes, counted through as one.
class Axes {
 public:
  void add(Index length, const Offsets& stride) {
    lengths_[count_] = length, strides_[count_++] = stride, size_ *= length;
  }
  Index size() const { return size_; }

  Offsets operator[](Index i) const {
    Offsets sum;
    for (int axis = count_ - 1; axis > 0; i /= lengths_[axis--])
      sum = sum.plus(strides_[axis], i % lengths_[axis]);
    return sum.plus(strides_[0], i);
  }

 private:
  int count_ = 0;
  Index size_ = 1;
  std::array<Index, Operand::most_axes> lengths_;
  std::array<Offsets, Operand::most_axes> strides_;
};

// A batch as products of matrices, by which operands move along each axis.
struct Matrices {
  Matrices(const Operand& c, const Operand& a, const Operand& b) : c(c.first), a(a.first), b(b.first) {
    for (int axis = 0; axis < c.axes; ++axis) {
      const Offsets stride{c.strides[axis], a.strides[axis], b.strides[axis]};
      (!stride.c ? terms : !stride.b ? rows : !stride.a ? cols : products).add(c.shape[axis], stride);
    }
  }

  View c, a, b;
  Axes products, rows, cols, terms;
};

// One thread's way through some tiles.
class Walk {
 public:
  Walk(const Domain& domain, const Matrices& matrices, const Tiling& tiling, const Scalar& alpha,
       std::byte* memory, const Run::Meter& meter, Run& run)
      : domain_(domain),
        all_(matrices),
        tiling_(tiling),
        alpha_(alpha),
        memory_(memory),
        meter_(meter),
        run_(run) {}

  ~Walk() { meter_.advance(double(products_)); }

  // Tiles are numbered along each row of them, then down each matrix, and then from one product to the next.
  void tiles(Index first, Index last) {
    const Index m = all_.rows.size(), n = all_.cols.size();
    const Index down = ceil_div(m, tiling_.rows), across = ceil_div(n, tiling_.cols);
    Index product = first / across / down, i = first / across % down * tiling_.rows,
          j = first % across * tiling_.cols;
    for (Index tile = first; tile < last; ++tile) {
      const bool has_a = tiling_.depth == all_.terms.size() && tile > first && j > 0;
      if (!sum_tile(all_.products[product], i, std::min(tiling_.rows, m - i), j,
                    std::min(tiling_.cols, n - j), has_a))
        return;
      if ((j += tiling_.cols) < n) continue;
      j = 0;
      if ((i += tiling_.rows) >= m) i = 0, ++product;
    }
  }

  // For a batch whose products share nothing.
  void one_by_one(Index first, Index last) {
    for (Index i = first; i < last && !stopped(); ++i) {
      const Offsets at = all_.products[i];
      domain_.accumulate(moved(c_, all_.c, at.c), moved(a_, all_.a, at.a), moved(b_, all_.b, at.b), alpha_,
                         run_);
    }
  }

 private:
  // Returns false once the run has stopped.
  bool sum_tile(const Offsets& origin, Index top, Index rows, Index left, Index cols, bool has_a) {
    const Index terms = all_.terms.size(), bytes = domain_.bytes;
    std::byte *const y = memory_, *const sums = y + bytes, *x = sums + rows * tiling_.cols * bytes;
    for (Index k = 0, summed = 0; k < terms; ++k, x += tiling_.depth > 1 ? rows * bytes : 0) {
      const Offsets at = origin.plus(all_.terms[k]);
      const bool keep = summed++ > 0, full = k + 1 == terms || summed == domain_.capacity;
      std::byte* sum = sums;
      for (Index j = 0; j < cols; ++j) {
        const Offsets column = at.plus(all_.cols[left + j]);
        domain_.forward(y, moved(b_, all_.b, column.b), run_);
        for (Index i = 0; i < rows; ++i, sum += bytes) {
          if (stopped()) return false;
          const Offsets entry = column.plus(all_.rows[top + i]);
          if (!has_a && !j) domain_.forward(x + i * bytes, moved(a_, all_.a, entry.a), run_);
          domain_.multiply_add(sum, x + i * bytes, y, keep, run_);
          if (full) domain_.add_inverse(moved(c_, all_.c, entry.c), sum, alpha_, run_);
        }
      }
      if (full) summed = 0;
    }
    return true;
  }

  static const View& moved(View& view, const View& first, Index offset) {
    return view.data = first.data + offset, view;
  }

  // Asked before each product. It reports progress, and asks the run, only every few microseconds.
  bool stopped() {
    if (++products_ * domain_.bytes < 32 << 10) return false;
    meter_.advance(double(std::exchange(products_, 0)));
    return run_.stopped();
  }

  const Domain& domain_;
  const Matrices& all_;
  const Tiling tiling_;
  const Scalar& alpha_;
  std::byte* const memory_;
  const Run::Meter& meter_;
  Run& run_;
  View c_ = all_.c, a_ = all_.a, b_ = all_.b;
  Index products_ = 0;  // that the meter has not yet been told of
};

// Either some rows of a are kept whole, or a tile is about square and keeps nothing for the next.
Tiling best_unswapped(Index m, Index n, Index terms, Index spectra) {
  const auto tiling = [&](Index rows, Index cols, Index depth) {
    const Index passes = depth == terms ? 1 : ceil_div(n, cols);
    return Tiling{rows, cols, depth, terms * (m * passes + n * ceil_div(m, rows))};
  };
  const Index free = spectra - 1, cols = even_piece(n, free / even_piece(m, Index(std::sqrt(free))) - 1);
  const Tiling square = tiling(even_piece(m, free / (cols + 1)), cols, 1);
  if (free <= terms) return square;
  const Tiling whole = tiling(even_piece(m, free / (terms + 1)), 1, terms);
  return std::min(square, whole);
}

}  // namespace

Tiling Tiling::best(Index m, Index n, Index terms, Index spectra) {
  Tiling other = best_unswapped(n, m, terms, spectra);
  other.swapped = true;
  return std::min(best_unswapped(m, n, terms, spectra), other);
}

Index Sums::spectra_in(Index share, Index bytes, Index scratch) {
  return std::min(std::max(share - scratch, Domain::stack_bytes) / bytes, Tiling::most_spectra);
}

void Sums::accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const {
  Matrices all(batch.c(), batch.a(), batch.b());
  // Where there are fewer products of matrices than threads, they share out the longer side of each.
  Index m = all.rows.size(), n = all.cols.size();
  Index& longer = m > n ? m : n;
  longer = ceil_div(longer, ceil_div(run.threads(), all.products.size()));
  const Index spectra = spectra_in(run.workspace.available() / run.threads(), domain_.bytes, domain_.scratch);
  const Tiling tiling = Tiling::best(m, n, all.terms.size(), std::max(spectra, Tiling::fewest_spectra));
  if (tiling.swapped) all = Matrices(batch.c(), batch.b(), batch.a());

  const Index tiles =
      all.products.size() * ceil_div(all.rows.size(), tiling.rows) * ceil_div(all.cols.size(), tiling.cols);
  const Index step = ceil_div(tiles, run.threads()), bytes = tiling.spectra() * domain_.bytes;
  const Index taken = bytes > Domain::stack_bytes ? bytes : 0;
  const Run::Meter meter(run, double(batch.size()));
  const bool shares = all.products.size() < batch.size();
  run.parallel(
      ceil_div(tiles, step), taken + (shares ? 1 : 2) * domain_.scratch, [&](Index task, Run& worker) {
        alignas(Workspace::alignment) std::byte stack[Domain::stack_bytes];
        Scratch scratch(worker.workspace);
        Walk walk(domain_, all, tiling, alpha, shares && taken ? scratch.take(taken) : stack, meter, worker);
        const Index first = task * step, last = std::min(first + step, tiles);
        shares ? walk.tiles(first, last) : walk.one_by_one(first, last);
      });
}

}  // namespace mulacc
