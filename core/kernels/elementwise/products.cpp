// Sums of products, and the two kernels that are made of them.
#include <algorithm>
#include <bit>
#include <mutex>

#include "elementwise/kernels.hpp"
#include "elementwise/tiling.hpp"

namespace mulacc::elementwise {
namespace {

using Place = Tiling::Place;
using Share = Tiling::Share;

// The steps whose products are reduced together, and the most that a thread takes at a time.
constexpr int group = 8;
constexpr Index share_steps = 8192;

// One thread's way into c.
class Output {
 public:
  // `shared` is held while c changes, if other threads have steps of the same tiles.
  Output(const Strips& strips, const Tiling& tiling, const Scalar& alpha, bool adds, std::mutex* shared,
         Run& run)
      : strips_(strips),
        tiling_(tiling),
        shared_(shared),
        run_(run),
        adds_(adds),
        scales_(alpha != Scalar(1)) {
    if (scales_) alpha_ = strips.repeat(memory_[2].data, alpha, tiling.view(0, {}).limbs);
  }

  // The tile gains alpha times the sum of `start` and the terms, whose rows are first added up if it folds.
  void add(Place tile, Strip start, const Term* terms, int many) {
    Index count = tile.rows * tile.cols;
    Term last{start, strips_.one()};
    if (tiling_.folds || scales_ || shared_ || start.data != strips_.zero().data) {
      if (many)
        strips_.sum(memory_[0].data, start, terms, many, count), last.x = strips_.whole(memory_[0].data);
      for (int turn = 0; tiling_.folds && tile.rows > 1; run_.counts.add += count) {
        tile.rows /= 2, count /= 2;
        last.x = strips_.multiply_add(memory_[turn ^= 1].data, last.x, strips_.from(last.x, count),
                                      strips_.one(), count);
      }
      if (scales_) last.y = alpha_, run_.counts.sca += count;
      run_.counts.add += count;
      terms = &last, many = 1;
    }
    const View c = tiling_.view(0, tile);
    const auto lock = shared_ ? std::unique_lock(*shared_) : std::unique_lock<std::mutex>();
    if (strips_.lies_as_strip(c, count))
      return strips_.sum(c.data, adds_ ? strips_.whole(c.data) : strips_.zero(), terms, many, count);
    strips_.sum(own_.data, adds_ ? strips_.load(c, own_.data) : strips_.zero(), terms, many, count);
    strips_.store(c, strips_.whole(own_.data));
  }

 private:
  const Strips& strips_;
  const Tiling& tiling_;
  std::mutex* const shared_;
  Run& run_;
  const bool adds_, scales_;
  Strip alpha_;
  Strips::Memory memory_[3], own_;
};

// Calls f(share, output, worker) for each share of the tiling.
template <class F>
void into_c(const Strips& strips, const Tiling& tiling, const Scalar& alpha, bool adds, Run& run, F f) {
  std::mutex mutex;
  tiling.share(share_steps, 0, run, [&](const Share& share, Run& worker) {
    const bool alone = share.last_step - share.first_step == tiling.steps;
    Output output(strips, tiling, alpha, adds, alone ? nullptr : &mutex, worker);
    f(share, output, worker);
  });
}

// Asks every few strips.
bool stopped(Index& asked, Run& run) { return ++asked % 16 == 0 && run.stopped(); }

void add_products(const Strips& strips, const Axes& axes, const Scalar& alpha, bool adds, Run& run) {
  const Tiling tiling(strips, axes);
  into_c(strips, tiling, alpha, adds, run, [&](const Share& share, Output& output, Run& worker) {
    Reader left[group], right[group];
    Strips::Memory partial;
    Term terms[group];
    for (Index i = share.first_tile, asked = 0; i < share.last_tile; ++i) {
      const Place tile = tiling.tile(i);
      const Index count = tile.rows * tile.cols;
      Strip sum = strips.zero();
      int many = 0;
      for (Index j = share.first_step; j < share.last_step; ++j, ++many) {
        if (stopped(asked, worker)) return;
        if (many == group)
          strips.sum(partial.data, sum, terms, std::exchange(many, 0), count),
              sum = strips.whole(partial.data);
        const Place step = tiling.step(tile, j);
        terms[many] = {left[many](strips, tiling.view(1, step), count, strips.zero()),
                       right[many](strips, tiling.view(2, step), count, strips.zero())};
        worker.counts.mul += step.rows * step.cols, worker.counts.add += adds * step.rows * step.cols;
      }
      output.add(tile, sum, terms, many);
    }
  });
}

// The powers of a tile's points that Horner's rule needs. Row r of step j has the coefficients of x^(j·rows +
// r).
class PointPowers {
 public:
  // Unless it holds them already.
  void take(const Strips& strips, const View& points, bool folds, int most, Run& run) {
    const std::array key{Index(reinterpret_cast<std::intptr_t>(points.data)), points.rows, points.cols};
    if (key == std::exchange(key_, key)) return;
    const Index count = points.size();
    Strips::Memory spare;
    Strip x = strips.load(points, spare.data);
    strips.copy(weights_.data, 0, strips.one(), 0, points.cols);
    for (Index done = points.cols, turn = 0; folds && done < count; done *= 2) {
      const Strip next = strips.multiply(powers_[0].data, strips.whole(weights_.data), x, done);
      strips.copy(weights_.data, done, next, 0, done);
      x = strips.multiply(powers_[1 + (turn ^= 1)].data, x, x, count), run.counts.mul += done + count;
    }
    strips.copy(powers_[0].data, 0, x, 0, count);
    for (int i = 1; i < most; ++i)
      strips.multiply(powers_[i].data, of_steps(strips, i), of_steps(strips, 1), count),
          run.counts.mul += count;
  }

  Strip of_steps(const Strips& strips, Index steps) const { return strips.whole(powers_[steps - 1].data); }
  Strip of_rows(const Strips& strips) const { return strips.whole(weights_.data); }

 private:
  std::array<Index, 3> key_{};
  Strips::Memory powers_[group], weights_;
};

}  // namespace

void Products::accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const {
  add_products(strips_, Axes(batch), alpha, adds_, run);
}

void Horner::accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const {
  const Strips& strips = strips_;
  Axes axes(batch);
  Index polynomials = 1;
  for (int i = 0; i < axes.count; ++i) polynomials *= axes.axes[i].stride[2] ? 1 : axes.axes[i].length;
  axes.add({axes.first[1].cols, {0, axes.first[1].col_stride, 0}});
  const Tiling tiling(strips, axes, 5000.0 / double(polynomials));
  // New points repay their powers only on many steps.
  const int most = int(std::min<Index>({group, tiling.steps, 1 + tiling.steps * polynomials / 4}));

  into_c(strips, tiling, alpha, true, run, [&](const Share& share, Output& output, Run& worker) {
    Reader readers[group];
    PointPowers powers;
    Strips::Memory turns[2], shift[2];
    Term terms[group];
    for (Index i = share.first_tile, asked = 0; i < share.last_tile; ++i) {
      const Place tile = tiling.tile(i);
      const Index count = tile.rows * tile.cols;
      powers.take(strips, tiling.view(2, tile), tiling.folds, most, worker);
      Strip value = strips.zero();
      int turn = 0;
      for (Index top = share.last_step; top > share.first_step; top -= most) {
        if (stopped(asked, worker)) return;
        const int steps = int(std::min<Index>(most, top - share.first_step));
        const auto coefficients = [&](int t) {
          return readers[t](strips, tiling.view(1, tiling.step(tile, top - steps + t)), count, strips.zero());
        };
        int many = 0;
        for (int t = 1; t < steps; ++t) terms[many++] = {coefficients(t), powers.of_steps(strips, t)};
        if (top < share.last_step) terms[many++] = {value, powers.of_steps(strips, steps)};
        strips.sum(turns[turn ^= 1].data, coefficients(0), terms, many, count);
        value = strips.whole(turns[turn].data);
        worker.counts.mul += many * count, worker.counts.add += many * count;
      }
      const auto times = [&](Strip by) {
        value = strips.multiply(turns[turn ^= 1].data, value, by, count), worker.counts.mul += count;
      };
      if (const u64 first = share.first_step) {
        times(strips.power(shift, powers.of_steps(strips, 1), first, count));
        worker.counts.mul += (std::bit_width(first) + std::popcount(first) - 1) * count;
      }
      if (tiling.folds) times(powers.of_rows(strips));
      output.add(tile, value, nullptr, 0);
    }
  });
}

// With the powers up to x^m in place, the next m are the first m times x^m.
void Powers::accumulate_batch(const Batch& batch, const Scalar&, Run& run) const {
  const Axes points(batch);
  const View c = points.first[0];
  const Scalar unit = 1;
  const View one = View::of(unit.limbs.data(), 1, 1, c.limbs);
  // Column `to` of c on, for so many columns, from a and b. Operands that are parts of c move as it does.
  const auto fill = [&](Index to, Index columns, const View& a, int a_moves_as, const View& b,
                        int b_moves_as) {
    Axes axes = points;
    axes.first = {c.from(to), a, b};
    for (int i = 0; i < axes.count; ++i) {
      const Offsets own{axes.axes[i].stride[0], axes.axes[i].stride[1], 0};
      axes.axes[i].stride = {own[0], own[a_moves_as], own[b_moves_as]};
    }
    axes.add({columns, {c.col_stride, c.col_stride, 0}});
    const Run::Stage stage(run, double(to) / double(c.cols), double(to + columns) / double(c.cols));
    add_products(strips_, axes, 1, false, run);
  };
  constexpr int as_c = 0, as_x = 1, fixed = 2;
  fill(0, 1, one, fixed, one, fixed);
  if (c.cols > 1) fill(1, 1, points.first[1], as_x, one, fixed);
  for (Index m = 1; m + 1 < c.cols && !run.stopped(); m *= 2)
    fill(m + 1, std::min(m, c.cols - m - 1), c.from(1), as_c, c.from(m), as_c);
}

}  // namespace mulacc::elementwise
