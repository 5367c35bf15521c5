#include "domains/fourier/fourier.hpp"

#include <bit>

#include "domains/chunks.hpp"
#include "domains/fourier/reversal.hpp"
#include "engine/execute.hpp"

namespace mulacc::fourier {
namespace {

// Fewer elements than this are not worth handing to another thread.
constexpr Index shared_from = 1 << 14;
// A tile's rows should be so long, where they lie far apart in the operand.
constexpr Index run_bytes = 128;
// A fanned tile has at least so many levels, or all that it can. Those of a small tree suit no fewer.
constexpr int enough_levels = 6;

int log2(Index x) { return std::bit_width(u64(x)) - 1; }

// Calls f(i, worker) for `count` tasks of so many elements each. A few large ones use threads within
// themselves.
void for_tasks(Index count, Index elements, Run& run, auto f) {
  const Index worthwhile =
      count < 4 * run.threads() && elements >= 4 * shared_from ? count : ceil_div(shared_from, elements);
  transforms::share(count, 1, worthwhile, 0, run, [&](Index first, Index length, Run& worker) {
    for (Index i = first; i < first + length && !worker.stopped(); ++i) f(i, worker);
  });
}

// Every `step`th row of a view, from `first`, with `cols` elements that may run on into the next rows.
View runs_of(const View& view, Index first, Index step, Index count, Index col, Index cols) {
  View runs = view.block(first, col, count, cols);
  runs.row_stride *= step;
  return runs;
}

// How the columns of views of one layout are transformed, `group` of them at a time.
class Passes {
 public:
  Passes(const Tree& tree, const Tiles& tiles, bool bit_reversed, const View& to, const View& from,
         const Run::Meter& meter)
      : tree_(tree),
        tiles_(tiles),
        meter_(meter),
        natural_(!bit_reversed),
        seamless_(to.seamless() && from.seamless()) {
    const Index lanes = tiles.lanes, width = ceil_div(group = to.cols, lanes);
    const bool fills_lanes = 2 * to.cols > lanes;
    across_ = to.column_major() && to.rows <= tiles.vectors && (fills_lanes || to.rows <= 2 * lanes);
    if (across_) {
      group = lanes, levels_[count_++] = tree.levels;
      return;
    }
    if (to.column_major() || !(seamless_ || fills_lanes)) group = 1, seamless_ = true;
    // Rows that are too short for the lanes lie across the last tiles, a node to each lane.
    const int fanned = std::min(tiles.fanned_levels, log2(tiles.vectors / group));
    fanned_ = seamless_ && 4 * round_up(group, lanes) > 5 * group &&
              fanned >= std::clamp(tiles.fanned_levels, 1, enough_levels);
    const Index in_run = ceil_div(run_bytes, tiles.vector_bytes);
    const int fitting = log2(tiles.vectors / std::min(group == 1 ? 1 : width, in_run));
    const int last = fanned_ ? fanned : std::min(tree.levels, fitting);
    for (int rest = tree.levels - last, passes = ceil_div(rest, log2(tiles.vectors / in_run)); passes;
         --passes)
      rest -= levels_[count_++] = rest / passes;
    levels_[count_++] = last;
  }

  Index group;

  void operator()(View to, View from, Run& run) const {
    if (across_)
      return tile({nullptr, tree_.levels, 1, true}, to.transposed(), from.transposed(), 0, {}, run);
    if (group == 1) to.col_stride = to.row_stride, from.col_stride = from.row_stride;
    const bool reverses = natural_ && count_ > 1;
    if (reverses && tree_.inverse) reverse_rows(to, std::exchange(from, to), run);
    walk(to, from, 0, {}, run);
    if (reverses && !tree_.inverse) reverse_rows(to, to, run);
  }

 private:
  // Depth first, so that only the first pass or two leave the caches. The first to run reads `from`.
  void walk(const View& to, const View& from, int pass, Tiles::Node node, Run& run) const {
    const int levels = levels_[pass];
    if (pass + 1 == count_) return sweep(to, from, levels, node, run);
    if (!tree_.inverse) sweep(to, from, levels, node, run);
    const View& source = tree_.inverse ? from : to;
    const bool fanned = fanned_ && pass + 2 == count_;
    const Index rows = to.rows >> levels, together = fanned ? std::min(tiles_.lanes, Index(1) << levels) : 1;
    for_tasks((Index(1) << levels) / together, together * rows * to.cols, run, [&](Index task, Run& worker) {
      const Index i = task * together;
      const Tiles::Node child{node.level + levels, (node.index << levels) + i, fanned};
      const auto block = [&](const View& view) { return view.block(i * rows, 0, rows, to.cols); };
      const auto lanes = [&](const View& view) {
        return runs_of(view, i * rows, rows, together, 0, rows * to.cols);
      };
      if (!fanned) return walk(block(to), block(source), pass + 1, child, worker);
      tile({nullptr, levels_[pass + 1], to.cols, true}, lanes(to), lanes(source), 0, child, worker);
    });
    if (tree_.inverse) sweep(to, to, levels, node, run);
  }

  // So many levels of one node. A tile takes a run from each of the nodes that are so far below it.
  void sweep(const View& to, const View& from, int levels, Tiles::Node node, Run& run) const {
    const Index rows = to.rows >> levels, lines = seamless_ ? 1 : rows, line = rows / lines * to.cols;
    const Index longest = std::min((tiles_.vectors >> levels) * tiles_.lanes, line),
                in_line = ceil_div(line, longest);
    for_tasks(lines * in_line, longest << levels, run, [&](Index task, Run& worker) {
      const Index row = task / in_line, col = task % in_line * longest,
                  length = std::min(longest, line - col);
      // The elements of `from` that lie at or after this tile's first, in row-major order.
      const Index present = std::max<Index>((from.rows - row) * to.cols - col, 0), step = rows * to.cols;
      const Index whole = (present + step - length) / step, rest = std::max<Index>(present - whole * step, 0);
      tile({nullptr, levels, ceil_div(length, tiles_.lanes), false},
           runs_of(to, row, rows, Index(1) << levels, col, length),
           runs_of(from, row, rows, whole, col, length), rest, node, worker);
    });
  }

  [[gnu::noinline]] void tile(Tile tile, const View& to, const View& from, Index rest, Tiles::Node node,
                              Run& run) const {
    alignas(64) std::byte memory[Tile::most_bytes];
    tile.data = memory;
    const bool reverses = natural_ && count_ == 1;
    tiles_.gather(tile, from, rest, reverses && tree_.inverse);
    tiles_.transform(tile, node);
    tiles_.scatter(tile, to, reverses && !tree_.inverse);
    const Index steps = to.size() * tile.levels;
    const bool scales = node.fanned || (tree_.inverse && node.level + tile.levels == tree_.levels);
    run.counts.add += steps, run.counts.sca += steps / 2 + scales * to.size();
    meter_.advance(double(steps));
  }

  const Tree& tree_;
  const Tiles& tiles_;
  const Run::Meter& meter_;
  const bool natural_;
  bool seamless_, across_, fanned_ = false;
  int count_ = 0, levels_[64];
};

// The polynomials of an operand as the columns of views, with this axis of its batch as the other axis.
Operand as_columns(const Operand& rows, int axis) {
  Operand columns = moved(rows, rows.first.data);
  View& view = columns.first = rows.first.transposed();
  if (axis < 0) return columns;
  view.cols = rows.shape[axis], view.col_stride = rows.strides[axis], --columns.axes;
  for (int i = axis; i < columns.axes; ++i)
    columns.shape[i] = rows.shape[i + 1], columns.strides[i] = rows.strides[i + 1];
  return columns;
}

// With its limbs as the last axis of its batch.
Operand by_limbs(const Operand& elements) {
  Operand x = moved(elements, elements.first.data);
  x.shape[x.axes] = std::exchange(x.first.limbs, 1), x.strides[x.axes++] = x.first.limb_stride;
  return x;
}

}  // namespace

Fourier::Fourier(const Ring& ring, const Tree& tree, bool bit_reversed, const Scalar& largest)
    : Kernel(ring),
      tree_(tree),
      bit_reversed_(bit_reversed),
      tiles_(MULACC_CHOOSE(modular_tiles)(tree_, largest)) {}

Fourier::Fourier(const Tree& tree, bool bit_reversed, const elementwise::Strips& strips, int limbs)
    : Kernel(tree.ring),
      tree_(tree),
      bit_reversed_(bit_reversed),
      tiles_(strip_tiles(tree_, strips, limbs)) {}

void Fourier::accumulate(const View& c, const View& a, const View&, const Scalar& alpha, Run& run) const {
  Operand to, from;
  to.first = c, from.first = a;
  accumulate_batch(Batch(to, from, from), alpha, run);
}

void Fourier::accumulate_batch(const Batch& given, const Scalar&, Run& run) const {
  const Batch batch =
      &ring == &tree_.ring ? given : Batch(by_limbs(given.c()), by_limbs(given.a()), by_limbs(given.a()));
  const Operand& c = batch.c();
  int nearest = c.axes - 1;
  for (int axis = 0; axis < c.axes; ++axis)
    if (std::abs(c.strides[axis]) < std::abs(c.strides[nearest])) nearest = axis;
  transform(as_columns(c, nearest), as_columns(batch.a(), nearest), run);
}

void Fourier::transform(const Operand& to, const Operand& from, Run& run) const {
  const Index cols = to.first.cols;
  const Run::Meter meter(run, double(to.size() * to.first.size() * tree_.levels));
  const Passes passes(tree_, *tiles_, bit_reversed_, to.first, from.first, meter);
  const Index groups = ceil_div(cols, passes.group);
  for_tasks(to.size() * groups, to.first.rows * passes.group, run, [&](Index task, Run& worker) {
    const Index item = task / groups, first = task % groups * passes.group;
    const Index count = std::min(passes.group, cols - first);
    passes(to[item].slice(first, count), from[item].slice(first, count), worker);
  });
}

}  // namespace mulacc::fourier
