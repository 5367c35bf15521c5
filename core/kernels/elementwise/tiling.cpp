#include "elementwise/tiling.hpp"

#include <algorithm>
#include <bit>

namespace mulacc::elementwise {
namespace {

constexpr Index line_bytes = 64;

Index extent(const Offsets& stride) {
  return std::abs(stride[0]) + std::abs(stride[1]) + std::abs(stride[2]);
}

// Axes that step through memory as one become one.
void join(Axes& all) {
  const auto end = all.axes.begin() + all.count;
  std::sort(all.axes.begin(), end,
            [](const Axis& x, const Axis& y) { return extent(x.stride) < extent(y.stride); });
  for (int i = all.count - 1; i > 0; --i) {
    Axis &inner = all.axes[i - 1], &outer = all.axes[i];
    const auto joins = [&](int operand) {
      return outer.stride[operand] == inner.length * inner.stride[operand];
    };
    if (!joins(0) || !joins(1) || !joins(2)) continue;
    inner.length *= outer.length;
    std::copy(all.axes.begin() + i + 1, all.axes.begin() + all.count--, all.axes.begin() + i);
  }
}

// A way to tile, and an estimate of its cycles for each product.
struct Choice {
  Choice(const Strips& strips, const Axes& all, const Axis& rows, const Axis& cols, Index summands,
         double setup) {
    const auto crosses = [&](int operand) {
      const Index down = std::abs(rows.stride[operand]);
      return std::abs(cols.stride[operand]) >= line_bytes && 0 < down && down < line_bytes;
    };
    // Where the operands run different ways, a tile has enough rows to use what it brings into the cache.
    const Index fewest_rows = crosses(0) || crosses(1) || crosses(2) ? std::min<Index>(rows.length, 16) : 1;
    width = std::min(cols.length, Index(std::bit_floor(u64(strips.width / fewest_rows))));
    height = std::min(rows.length, strips.width / width);
    const bool folds = rows.summed() && height > 1;
    if (folds) height = std::min(std::bit_ceil(u64(height)), std::bit_floor(u64(strips.width / width)));

    cycles = 100.0 / double(height * width);
    if (folds) cycles += (setup + 60.0 * std::countr_zero(u64(height))) / double(rows.length * width);
    for (int operand = 0; operand < 3; ++operand) {
      const double each = reading(all.first[operand], rows.stride[operand], cols.stride[operand]);
      cycles += operand ? each : 2 * each / double(summands);
    }
  }

  double reading(const View& first, Index down, Index across) const {
    Index row = width;
    if (width == 1) across = down;
    if (width == 1 || height == 1 || down == width * across) row *= height;
    if (across == 0) return 0.05 + 3.0 / double(row);
    if (across == first.element_bytes()) return row == height * width ? 0 : std::min(1.0, 20.0 / double(row));
    const bool misses = std::abs(across) >= line_bytes && (height == 1 || std::abs(down) >= line_bytes);
    return misses ? 4 : 1;
  }

  Index height, width;
  double cycles;
};

}  // namespace

Axes::Axes(const Batch& batch) : first{batch.c().first, batch.a().first, batch.b().first} {
  for (int i = 0; i < batch.c().axes; ++i)
    add({batch.c().shape[i], {batch.c().strides[i], batch.a().strides[i], batch.b().strides[i]}});
}

void Axes::add(const Axis& axis) {
  if (axis.length != 1) axes[count++] = axis;
}

Index Axes::size() const {
  Index size = 1;
  for (int i = 0; i < count; ++i) size *= axes[i].length;
  return size;
}

Tiling::Tiling(const Strips& strips, Axes all, double setup) : views_(all.first) {
  join(all);
  Index summands = 1;
  for (int i = 0; i < all.count; ++i) summands *= all.axes[i].summed() ? all.axes[i].length : 1;
  const auto axis = [&](int i) { return i < 0 ? Axis{} : all.axes[i]; };
  int down = -1, across = -1;
  Choice best(strips, all, {}, {}, summands, setup);
  for (int j = all.count - 1; j >= -1; --j)
    for (int i = -1; i < all.count && (j < 0 || !all.axes[j].summed()); ++i) {
      if (i == j) continue;
      const Choice choice(strips, all, axis(i), axis(j), summands, setup);
      if (choice.cycles < best.cycles) best = choice, down = i, across = j;
    }

  height = best.height, width = best.width, folds = height > 1 && axis(down).summed();
  for (int operand = 0; operand < 3; ++operand)
    views_[operand].row_stride = axis(down).stride[operand],
    views_[operand].col_stride = axis(across).stride[operand];
  for (int i = 0; i < all.count; ++i) {
    const auto [length, stride] = all.axes[i];
    const Index size = i == down ? height : i == across ? width : 1;
    Loops& own = all.axes[i].summed() ? summed_ : kept_;
    if (length == size) continue;
    own.loops[own.count++] = {ceil_div(length, size),
                              {size * stride[0], size * stride[1], size * stride[2]},
                              size > 1 ? length : 0,
                              i == down};
    (all.axes[i].summed() ? steps : tiles) *= ceil_div(length, size);
  }
  if (setup > 0)
    std::partition(kept_.loops.begin(), kept_.loops.begin() + kept_.count,
                   [](const Loop& loop) { return loop.stride[2] == 0; });
}

void Tiling::share(Index most, Index bytes, Run& run, Callback<const Share&, Run&> f) const {
  if (run.threads() > 1)
    most = std::clamp<Index>(tiles * steps / (4 * run.threads()), std::min<Index>(most, 64), most);
  const Index own_steps = std::min(steps, most), own_tiles = most / own_steps,
              across = ceil_div(tiles, own_tiles);
  const Run::Meter meter(run, double(tiles) * double(steps));
  run.parallel(across * ceil_div(steps, own_steps), bytes, [&](Index task, Run& worker) {
    const Index tile = task % across * own_tiles, step = task / across * own_steps;
    const Share own{tile, std::min(tiles, tile + own_tiles), step, std::min(steps, step + own_steps)};
    if (worker.stopped()) return;
    f(own, worker);
    meter.advance(double((own.last_tile - tile) * (own.last_step - step)));
  });
}

}  // namespace mulacc::elementwise
