#include "products/sums.hpp"

#include <cstring>
#include <numeric>

#include "engine/execute.hpp"
#include "products/axes.hpp"
#include "products/tiling.hpp"

namespace mulacc {
namespace {

// Starting threads for one part of a step, and waiting for them, takes as long as a transform of so many
// bytes.
constexpr double meeting_bytes = 100 << 10;

// A way through some tiles. If its run has several threads, they share each step.
class Walk {
 public:
  struct Job {
    const Domain& domain;
    Matrices all;  // where a factor is kept, its offsets lead to its spectra
    Sums::Source a, b;
    const Kernel* remainder;
    Index scratch;
    Tiling tiling;
    const Scalar& alpha;
    const Run::Meter& meter;
  };

  Walk(const Job& job, std::byte* memory, Run& run)
      : job_(job),
        all_(job.all),
        tiling_(job.tiling),
        bytes_(job.domain.bytes),
        x_{memory, (tiling_.holds_a ? all_.terms.size() : tiling_.depth) * bytes_, bytes_},
        y_{memory + tiling_.of_a * bytes_, bytes_, tiling_.depth * bytes_},
        sums_{tiling_.of_sums ? y_.data + tiling_.of_b * bytes_ : memory, tiling_.cols * bytes_, bytes_},
        run_(run) {}

  ~Walk() { job_.meter.advance(double(products_)); }

  // Tiles are numbered along each row of them, then down each matrix, and then from one product to the next.
  void tiles(Index first, Index last) {
    const Index m = all_.rows.size(), n = all_.cols.size();
    const Index down = ceil_div(m, tiling_.rows), across = ceil_div(n, tiling_.cols);
    Index product = first / across / down, i = first / across % down * tiling_.rows,
          j = first % across * tiling_.cols;
    for (Index tile = first; tile < last && !run_.has_stopped(); ++tile) {
      const bool has_a = tiling_.holds_a && tile > first && j > 0;
      sum_tile({all_.products[product], i, std::min(tiling_.rows, m - i), j, std::min(tiling_.cols, n - j)},
               has_a);
      if ((j += tiling_.cols) < n) continue;
      j = 0;
      if ((i += tiling_.rows) >= m) i = 0, ++product;
    }
  }

  // For a batch whose products share nothing.
  void one_by_one(Index first, Index last) {
    for (Index i = first; i < last && !stopped_after(1); ++i) {
      const Offsets at = all_.products[i];
      job_.domain.accumulate(shifted(all_.c, at.c), shifted(all_.a, at.a), shifted(all_.b, at.b), job_.alpha,
                             run_);
    }
  }

 private:
  struct Tile {
    Offsets origin;
    Index top, rows, left, cols;
  };

  void sum_tile(const Tile& tile, bool has_a) {
    const Index terms = all_.terms.size();
    for (Index k = 0, summed = 0; k < terms; k += tiling_.depth) {
      const Index depth = std::min(tiling_.depth, terms - k);
      const Spectra x = x_.block(0, tiling_.holds_a ? k : 0);
      transform(tile, k, depth, x, has_a);
      if (run_.has_stopped()) return;
      multiply(tile, k, {sums_, x, y_, tile.rows, depth, tile.cols, summed > 0});
      if (stopped_after(tile.rows * depth * tile.cols)) return;
      summed += depth;
      if (k + depth < terms && summed + tiling_.depth <= job_.domain.capacity) continue;
      summed = 0;
      each(tile.rows * tile.cols, [&](Index entry, Run& worker) {
        const Index i = entry / tile.cols, j = entry % tile.cols;
        const Index offset = tile.origin.c + all_.rows[tile.top + i].c + all_.cols[tile.left + j].c;
        add_inverse(shifted(all_.c, offset), sums_.at(i, j), worker);
      });
    }
  }

  // The spectra that a step lacks: those of some rows of a, and then of some columns of b.
  void transform(const Tile& tile, Index first, Index depth, const Spectra& x, bool has_a) {
    const Index rows = has_a || job_.a.kept ? 0 : tile.rows, cols = job_.b.kept ? 0 : tile.cols;
    each((rows + cols) * depth, [&](Index entry, Run& worker) {
      const Index i = entry / depth, k = entry % depth, j = i - rows;
      const Offsets at = tile.origin.plus(all_.terms[first + k]);
      if (i < rows)
        return job_.a.forward(job_.domain, x.at(i, k), shifted(all_.a, at.a + all_.rows[tile.top + i].a),
                              worker);
      job_.b.forward(job_.domain, y_.at(k, j), shifted(all_.b, at.b + all_.cols[tile.left + j].b), worker);
    });
  }

  void add_inverse(const View& c, std::byte* sum, Run& run) const {
    if (!job_.remainder) return job_.domain.add_inverse(c, sum, job_.alpha, run);
    const Index length = all_.a.cols + all_.b.cols - 1, bytes = (length + 1) * c.element_bytes();
    Scratch scratch(run.workspace);
    const View both = c.like(scratch.take(bytes), 1, length + 1), whole = both.slice(0, length);
    std::memset(both.data, 0, bytes);
    put(both, 0, length, 1);
    job_.domain.add_inverse(whole, sum, 1, run);
    if (!run.has_stopped()) job_.remainder->accumulate(c, whole, both.from(length), job_.alpha, run);
  }

  // Threads take slabs along the longer side.
  void multiply(const Tile& tile, Index first, const SpectrumProduct& whole) {
    if (run_.threads() == 1) return multiply_slab(tile, first, whole, run_);
    const bool tall = tile.rows >= tile.cols;
    const Index length = tall ? tile.rows : tile.cols, step = ceil_div(length, run_.threads());
    run_.parallel(ceil_div(length, step), job_.scratch, [&](Index task, Run& worker) {
      const Index i = tall ? task * step : 0, j = tall ? 0 : task * step;
      const SpectrumProduct slab =
          whole.block(i, 0, j, tall ? step : tile.rows, whole.terms, tall ? tile.cols : step);
      multiply_slab({tile.origin, tile.top + i, slab.rows, tile.left + j, slab.cols}, first, slab, worker);
    });
  }

  // Kept spectra lie as their polynomials do, and so are evenly spaced only along the last axis of each kind.
  void multiply_slab(const Tile& tile, Index first, const SpectrumProduct& slab, Run& run) const {
    const bool a = job_.a.kept, b = job_.b.kept;
    for (Index i = 0, rows; i < slab.rows; i += rows) {
      rows = a ? all_.rows.run_from(tile.top + i) : slab.rows;
      for (Index j = 0, cols; j < slab.cols; j += cols) {
        cols = b ? all_.cols.run_from(tile.left + j) : slab.cols;
        for (Index k = 0, terms; k < slab.terms; k += terms) {
          terms = a || b ? all_.terms.run_from(first + k) : slab.terms;
          SpectrumProduct part = slab.block(i, k, j, rows, terms, cols);
          const Offsets at = tile.origin.plus(all_.terms[first + k]), term = all_.terms.stride();
          if (a) part.x = {all_.a.data + at.a + all_.rows[tile.top + i].a, all_.rows.stride().a, term.a};
          if (b) part.y = {all_.b.data + at.b + all_.cols[tile.left + j].b, term.b, all_.cols.stride().b};
          job_.domain.multiply_matrices(part, run);
        }
      }
    }
  }

  // Calls f(i, worker) for each i below `count`, until the run stops. It asks only every few microseconds.
  template <class F>
  void each(Index count, F f) {
    const auto range = [&](Index first, Index last, Run& worker) {
      for (Index i = first, unasked = 0; i < last; ++i) {
        if ((unasked += bytes_) > 64 << 10 && (unasked = 0, worker.stopped())) return;
        f(i, worker);
      }
    };
    if (run_.threads() == 1 || count < 2) return range(0, count, run_);
    const Index step = ceil_div(count, 4 * run_.threads());
    run_.parallel(ceil_div(count, step), job_.scratch, [&](Index task, Run& worker) {
      range(task * step, std::min((task + 1) * step, count), worker);
    });
  }

  // The same for so many products, which it reports.
  bool stopped_after(Index products) {
    if ((products_ += products) * bytes_ < 32 << 10) return run_.has_stopped();
    job_.meter.advance(double(std::exchange(products_, 0)));
    return run_.stopped();
  }

  const Job& job_;
  const Matrices& all_;
  const Tiling& tiling_;
  const Index bytes_;
  const Spectra x_, y_, sums_;
  Run& run_;
  Index products_ = 0;  // that the meter has not yet been told of
};

struct Sharing {
  Tiling tiling;
  int walks;
};

// Each thread walks through tiles of its own. Where there are fewer products of matrices than threads, they
// share out the longer side of each, and all transform the other factor; or else they walk together.
Sharing share_out(MatrixOfSpectra product, Index products, Index scratch, const Run& run) {
  const int threads = run.threads();
  const auto best = [&](Index share) {
    return Tiling::best(product, Sums::spectra_in(share / 64 * 64, product.bytes, scratch));
  };
  const Index available = run.workspace.available();
  if (products >= threads) return {best(available / threads), threads};
  const Tiling together = best(std::max<Index>(available - (threads - 1) * scratch, 0));
  Index& longer = product.m > product.n ? product.m : product.n;
  longer = ceil_div(longer, ceil_div(threads, products));
  const Tiling apart = best(available / threads);
  const double meetings = 3 * double(together.steps) * meeting_bytes / double(product.bytes);
  if (double(products) * (together.price / threads + meetings) < apart.price) return {together, 1};
  return {apart, threads};
}

}  // namespace

Sums::Sums(const Domain& domain, const Source& a, const Source& b, const Kernel* remainder,
           Index remainder_bytes)
    : Kernel(domain.ring),
      domain_(domain),
      a_(a),
      b_(b),
      remainder_(remainder),
      scratch_(domain.scratch + remainder_bytes) {}

// The factor or, if it is kept, its spectra, however it is broadcast. None if the run stopped.
// They lie in the order of the polynomials' addresses, which no call's order of axes changes.
std::optional<Operand> Sums::located(const Operand& factor, const Source& source, Run& run) const {
  if (!source.kept) return moved(factor, factor.first.data);
  int order[Operand::most_axes];
  std::iota(order, order + factor.axes, 0);
  std::ranges::sort(order, order + factor.axes, std::greater{},
                    [&](int axis) { return std::abs(factor.strides[axis]); });
  Operand distinct, spectra = moved(factor, source.kept->data());
  distinct.first = factor.first;
  for (int& i = distinct.axes; i < factor.axes && factor.strides[order[i]]; ++i)
    distinct.shape[i] = factor.shape[order[i]], distinct.strides[i] = factor.strides[order[i]];
  Index bytes = domain_.bytes;
  for (int i = distinct.axes; i--; bytes *= distinct.shape[i]) spectra.strides[order[i]] = bytes;
  const auto write = [&] {
    run.parallel(distinct.size(), domain_.scratch, [&](Index i, Run& worker) {
      if (!worker.stopped())
        source.forward(domain_, source.kept->data() + i * domain_.bytes, distinct[i], worker);
    });
  };
  if (!source.kept->fill(bytes, run, write)) return {};
  return spectra;
}

Index Sums::spectra_in(Index share, Index bytes, Index scratch) {
  return std::max(share - scratch, Domain::stack_bytes) / bytes;
}

void Sums::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  if (is_plain()) return domain_.accumulate(c, a, b, alpha, run);
  accumulate_batch(batch_of_one(c, a, b), alpha, run);
}

void Sums::accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const {
  const auto a = located(batch.a(), a_, run), b = located(batch.b(), b_, run);
  if (!a || !b) return;
  const Run::Meter meter(run, double(batch.size()));
  Walk::Job job{domain_, {batch.c(), *a, *b}, a_, b_, remainder_, scratch_, {}, alpha, meter};
  const Matrices& all = job.all;
  const auto [tiling, walks] =
      share_out({all.rows.size(), all.cols.size(), all.terms.size(), domain_.capacity, domain_.bytes,
                 domain_.sums_lazily(), a_.kept != nullptr, b_.kept != nullptr},
                all.products.size(), scratch_, run);
  job.tiling = tiling;
  if (tiling.swapped) job.all = {batch.c(), *b, *a}, std::swap(job.a, job.b);

  const Index tiles =
      all.products.size() * ceil_div(all.rows.size(), tiling.rows) * ceil_div(all.cols.size(), tiling.cols);
  const Index step = ceil_div(tiles, walks), bytes = tiling.spectra() * domain_.bytes;
  const Index taken = bytes > Domain::stack_bytes ? bytes : 0;
  const bool fused = all.products.size() == batch.size() && is_plain();
  // One at a time, a product takes up to three spectra.
  const Index each =
      fused ? 3 * domain_.bytes * (3 * domain_.bytes > Domain::stack_bytes) + 2 * scratch_ : taken + scratch_;
  run.parallel(ceil_div(tiles, step), each, [&](Index task, Run& worker) {
    alignas(Workspace::alignment) std::byte stack[Domain::stack_bytes];
    Scratch scratch(worker.workspace);
    Walk walk(job, !fused && taken ? scratch.take(taken) : stack, worker);
    const Index first = task * step, last = std::min(first + step, tiles);
    fused ? walk.one_by_one(first, last) : walk.tiles(first, last);
  });
}

}  // namespace mulacc
