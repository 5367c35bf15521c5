#include "in_place/blocks/block_fft.hpp"

#include <span>
#include <stdexcept>

#include "domains/chunks.hpp"
#include "in_place/blocks/walk.hpp"

namespace mulacc::transforms {
namespace {

// Threads share an operand's groups of blocks, and up to one group's worth is left over.
constexpr Index fewest_groups = 16;

// Where the elements of x, a matrix with no gaps, lie while they are packed to `width` bytes: from the first
// cache line of its own memory. It has at least 64, so they fit.
View packed(View x, int width) {
  if (x.empty() || x.width <= width || !x.dense()) return x;
  x.width = u8(width);
  return x.like(x.data + -reinterpret_cast<std::uintptr_t>(x.data) % 64, x.rows, x.cols);
}

// Packs from the front, or unpacks from the back, so that a chunk overwrites only what has been read.
void repack(const View& wide, const View& narrow, bool undo) {
  if (narrow.width == wide.width) return;
  with_width(narrow.width, [&]<class T>(T) {
    T spare[chunk];
    for (Index step = 0, steps = ceil_div(wide.size(), chunk); step < steps; ++step) {
      const Index first = (undo ? steps - 1 - step : step) * chunk,
                  count = std::min(chunk, wide.size() - first);
      load((undo ? narrow : wide).one_row(), 0, first, count, spare);
      store((undo ? wide : narrow).one_row(), 0, first, count, spare);
    }
  });
}

}  // namespace

struct BlockFft::Operands {
  BlockRows rows[3];  // of c, a and b
  bool square;

  // Those that differ.
  std::span<BlockRows> distinct() { return {rows, square ? 2u : 3u}; }
};

BlockFft::BlockFft(const Ring& ring, const Scalar& half, std::vector<const BlockLeaf*> leaves, int width)
    : Kernel(ring),
      steps_(ring, half),
      leaves_(std::move(leaves)),
      block_(leaves_.at(0)->length),
      width_(width) {}

void BlockFft::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  const Index a_blocks = ceil_div(a.cols, block_), b_blocks = ceil_div(b.cols, block_);
  const Index root = Index(std::bit_ceil(u64(a_blocks + b_blocks)));
  for (const BlockLeaf* leaf : leaves_)
    if (root > leaf->blocks * (leaf->cyclic ? 1 : 2 * leaf->length))
      throw std::logic_error("the blocks have too few roots of unity");

  Scratch scratch(run.workspace);
  Operands operands{{in_blocks(c, a_blocks + b_blocks, scratch), in_blocks(a, a_blocks, scratch)},
                    same_view(a, b)};
  if (!operands.square) operands.rows[2] = in_blocks(b, b_blocks, scratch);
  const std::span<BlockRows> all = operands.distinct();
  View given[3];
  for (Index i = 0; BlockRows& x : all) given[i++] = std::exchange(x.whole, packed(x.whole, width_));
  const auto repack_all = [&](bool undo) {
    run.parallel(std::ssize(all), 0, [&](Index i, Run&) { repack(given[i], all[i].whole, undo); });
  };

  repack_all(false);
  const Scalar by = ring.product(alpha, steps_.half);
  bool is_split = false;
  double done = 0;
  for (const BlockLeaf* leaf : leaves_) {
    if (run.stopped()) break;
    if (leaf->length < block_ && !std::exchange(is_split, true))
      for (const BlockRows& x : all) split(x, false, run);
    const double part = double(leaf->length) / double(2 * block_);
    const Run::Stage stage(run, done, done + part);
    run.shield([&] { accumulate_factor(*leaf, operands, by, run); });
    done += part;
  }
  if (is_split)
    for (const BlockRows& x : all) split(x, true, run);
  repack_all(true);

  const View end = c.from(given[0].size());
  steps_.copy(end, all[0].ragged.one_row().slice(0, end.cols));
}

// x as so many blocks, of which those that it does not fill are in the workspace.
BlockRows BlockFft::in_blocks(const View& x, Index blocks, Scratch& scratch) const {
  View whole = x;
  whole.rows = x.cols / block_, whole.cols = block_, whole.row_stride = block_ * x.col_stride;
  const View ragged = take_zeros(scratch, x, width_, blocks - whole.rows, block_), end = x.from(whole.size());
  steps_.copy(ragged.one_row().slice(0, end.cols), end);
  return {whole, ragged, {}, int(std::bit_width(u64(whole.rows / (2 * fewest_groups))))};
}

// Leaves in the piece [s, 2s) of each block minus its residue modulo x^s + 1, and in [0, u) that modulo
// x^u - 1. A block that is in no group is a group of its own.
void BlockFft::split(const BlockRows& x, bool undo, Run& run) const {
  const Index last = leaves_.back()->length, size = Index(1) << x.group_bits, groups = x.grouped() / size;
  const Index alone = x.size() - x.grouped(), worthwhile = ceil_div(1 << 15, block_);
  share(groups, 1, ceil_div(worthwhile, size), 0, run, [&](Index first, Index count, Run&) {
    for (Index i = first; i < first + count; ++i)
      split_group(x.whole.block(i * size, 0, 1, size * block_), undo);
  });
  share(alone, 1, worthwhile, 0, run, [&](Index first, Index count, Run&) {
    for (Index i = first; i < first + count; ++i) split_group(x[x.grouped() + i], undo);
  });
  const Index pairs = x.size() * (block_ - last);
  run.counts.add += 2 * pairs, run.counts.sca += undo * pairs;
}

// Each level halves the pieces at the group's front. The high halves in the first half of those then change
// places with the low halves in the second.
void BlockFft::split_group(const View& group, bool undo) const {
  const Index last = leaves_.back()->length, size = group.cols / block_;
  for (Index step = last; step < block_; step *= 2) {
    const Index s = undo ? step : block_ / 2 / (step / last);
    const auto half = [&](Index i) { return group.slice(i * s, s); };
    for (Index i = 0; i < size; i += 2) {
      if (undo && size > 1) steps_.swap(half(i + 1), half(size + i));
      steps_.butterflies(half(i), half(i + 1), undo);
      if (size > 1) steps_.butterflies(half(size + i), half(size + i + 1), undo);
      if (!undo && size > 1) steps_.swap(half(i + 1), half(size + i));
    }
  }
}

void BlockFft::accumulate_factor(const BlockLeaf& leaf, const Operands& operands, const Scalar& alpha,
                                 Run& run) const {
  const Index s = leaf.length;
  const bool first = &leaf == leaves_[0];
  // Minus one is x^s, so a split residue is stored with the turn that is also its first column.
  const Index turn = first || leaf.cyclic ? 0 : s;
  BlockRows rows[3];
  for (Index i = 0; i < 3 - operands.square; ++i) rows[i] = operands.rows[i].pieces(turn, s);

  Scratch scratch(run.workspace);
  const Index blocks = rows[0].size();
  if (blocks > leaf.blocks)
    rows[0].padding = take_zeros(scratch, rows[0].whole, width_, round_up(blocks, leaf.blocks) - blocks, s);
  const auto all = [&](const BlockRows& x) { return Blocks{&x, 0, x.size(), turn}; };
  const BlockNode root{Index(std::bit_ceil(u64(blocks))), 0};
  accumulate_blocks(steps_, leaf,
                    {all(rows[0]), all(rows[1]), all(rows[operands.square ? 1 : 2]), root, alpha, first},
                    run);
}

}  // namespace mulacc::transforms
