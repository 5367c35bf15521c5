#include "in_place/blocks/walk.hpp"

#include "domains/chunks.hpp"

namespace mulacc::transforms {
namespace {

// The children of Y^size - x^z are Y^(size/2) - x^(z/2) and Y^(size/2) + x^(z/2). An operand fills a node if
// it has that many blocks. Every step has an exact inverse, which is how a stopped run unwinds.
class Walk {
 public:
  Walk(const BlockSteps& steps, const BlockLeaf& leaf, const BlockLeaf::Task& task, Run& run)
      : steps_(steps),
        leaf_(leaf),
        task_(task),
        run_(run),
        s_(leaf.length),
        square_(task.a.rows == task.b.rows) {}

  // Takes c, a polynomial, to its residues at the largest nodes that its blocks fill, or back.
  void truncate(const Blocks& c, BlockNode node, bool undo) const {
    node = smallest_holding(c, node);
    if (c.size == node.size) return;
    // The right child's residue is `high`, and then those blocks of the left half that have no partner.
    const Index half = node.size / 2;
    const Blocks high = part(c, node, 1), rest = c.first(half).from(high.size);
    const BlockNode right = smallest_holding(high, child(node, 1));
    const auto add_rest = [&] { fold(high, right, high.size, rest, high.size, undo); };
    if (!undo) descend(c, node, 1, high.size, false), add_rest(), truncate(high, right, false);
    add_beyond(high, right, rest, undo);
    if (undo) truncate(high, right, true), add_rest(), descend(c, node, 1, high.size, true);
  }

  // Does the task at `node`, where a and b are residues there, and c is as `truncate` leaves it. Those that
  // `ahead` has a bit for have already been taken down through this node's level.
  void visit(const Blocks& c, const Blocks& a, const Blocks& b, BlockNode node, int ahead = 0) const {
    if (run_.stopped()) return;
    if (node.size <= leaf_.blocks)
      return run_.shield([&] { leaf_.multiply(steps_, {c, a, b, node, task_.alpha, task_.minus}, run_); });

    const Run::Level level(run_);
    const Blocks* const operands[] = {&c, &a, &b};
    const int levels = c.size == node.size ? levels_of_sweep(node) : 1;
    int full = 0;
    for (int i = 0; i < 3; ++i) full |= (operands[i]->size == node.size) << i;
    const auto sweep = [&](bool undo) {
      for (int step = 0; step < 3; ++step) {
        const int i = undo ? 2 - step : step;
        if ((full & ~ahead) >> i & 1 && !(square_ && i == 2))
          descend(*operands[i], node, levels, node.size >> levels, undo);
      }
    };
    sweep(false);
    if (full == 7) {
      visit_all(c, a, b, node, levels);
    } else {
      const double left_share = double(node.size / 2) / double(c.size);
      for (int side = 0; side < 2; ++side) {
        const Run::Stage stage(run_, side ? left_share : 0.0, side ? 1.0 : left_share);
        visit_child(c, a, b, node, side, levels > 1 ? full : 0);
      }
    }
    sweep(true);
  }

 private:
  // The blocks that one sweep takes through this many levels stay in the cache meanwhile.
  static constexpr int sweep_levels = 4;
  // In coefficients: what is worth a thread, the largest subtree for one, and the run that a fold keeps
  // cached.
  static constexpr Index worth_sharing = 1 << 14, largest_shared = 1 << 22, fold_columns = 1 << 12;

  BlockNode child(BlockNode node, int side) const { return {node.size / 2, node.z / 2 + side * s_}; }
  // The residue at that child, of an operand that has had the node's butterflies.
  Blocks part(const Blocks& x, BlockNode node, int side) const {
    return side ? x.from(node.size / 2).turned(s_ - node.z / 2) : x.first(node.size / 2);
  }
  BlockNode smallest_holding(const Blocks& x, BlockNode node) const {
    while (x.size <= node.size / 2) node = child(node, 0);
    return node;
  }
  // Sweeps end at the same sizes for every operand, wherever it starts to fill its nodes.
  int levels_of_sweep(BlockNode node) const {
    return (std::countr_zero(u64(node.size / leaf_.blocks)) - 1) % sweep_levels + 1;
  }

  // Visits the nodes so many levels down, which all three operands fill.
  void visit_all(const Blocks& c, const Blocks& a, const Blocks& b, BlockNode node, int levels) const {
    const Index parts = 1 << levels, coefficients = node.size * s_;
    const auto visit_part = [&](Index i, Run& worker) {
      Blocks x[] = {c, a, b};
      BlockNode at = node;
      for (int level = levels - 1; level >= 0; --level) {
        for (Blocks& operand : x) operand = part(operand, at, i >> level & 1);
        at = child(at, i >> level & 1);
      }
      Walk(steps_, leaf_, task_, worker).visit(x[0], x[1], x[2], at);
    };
    // A thread reports only whole subtrees, so the largest nodes share only their sweeps.
    const bool small = coefficients / parts <= largest_shared && parts >= 2 * run_.threads();
    if (run_.threads() > 1 && coefficients >= worth_sharing && (small || node.size == parts * leaf_.blocks)) {
      const Run::Meter meter(run_, double(parts));
      return run_.parallel(parts, leaf_.bytes, [&](Index i, Run& worker) {
        visit_part(i, worker);
        if (!worker.stopped()) meter.advance(1);
      });
    }
    for (Index i = 0; i < parts; ++i) {
      const Run::Stage stage(run_, i, parts);
      visit_part(i, run_);
    }
  }

  // An input that does not fill the node holds each child's residue in turn.
  void visit_child(const Blocks& c, const Blocks& a, const Blocks& b, BlockNode node, int side,
                   int ahead) const {
    if (run_.stopped()) return;
    const Blocks own = part(c, node, side);
    const BlockNode below = smallest_holding(own, child(node, side));
    const auto input = [&](const Blocks& x) { return x.size == node.size ? part(x, node, side) : x; };
    const Blocks x = input(a), y = input(b);
    reduce(x, below, false);
    if (!square_) reduce(y, below, false);
    visit(own, x.first(below.size), y.first(below.size), below, ahead);
    if (!square_) reduce(y, below, true);
    reduce(x, below, true);
  }

  // Puts the residue of x in its first blocks, or takes it out again.
  void reduce(const Blocks& x, BlockNode node, bool undo) const {
    if (x.size > node.size) fold(x, node, node.size, x.from(node.size), node.size, undo);
  }

  // `rest` continues the polynomial that `residues` were taken of, at `node`. Adds to each of them the blocks
  // that, modulo the node, land past that polynomial's end.
  void add_beyond(const Blocks& residues, BlockNode node, const Blocks& rest, bool undo) const {
    const Index end = residues.size;
    if (end == node.size) return;
    Blocks left = residues;
    for (BlockNode at = node; left.size; left = part(left, at, 1), at = child(at, 1)) {
      at = smallest_holding(left, at);
      const bool last = left.size == at.size;
      const BlockNode own = last ? at : child(at, 0);
      for (Index start = end; start < end + rest.size; start += node.size)
        fold(left, own, own.size, rest.from(start - end).first(node.size - end), start, undo);
      if (last) return;
    }
  }

  // dst += Y^shift·src modulo the node, or -=, in blocks [0, count) alone.
  void fold(const Blocks& dst, BlockNode node, Index count, const Blocks& src, Index shift, bool undo) const {
    const Index columns = std::min(s_, fold_columns), turn = dst.turn - src.turn + undo * s_;
    const Index touched = std::min(node.size, src.size), terms = ceil_div(src.size, node.size);
    share(touched * s_, columns, ceil_div(worth_sharing, terms), 0, run_,
          [&](Index start, Index length, Run& worker) {
            for (Index at = start; at < start + length; at += columns) {
              const Index row = (shift + at / s_) % node.size, first = at % s_;
              for (Index i = at / s_; row < count && i < src.size; i += node.size) {
                steps_.add_turned(dst[row].slice(first, columns), src[i],
                                  turn + (shift + i) / node.size * node.z, first);
                worker.counts.add += columns;
              }
            }
          });
  }

  // The butterflies of so many levels, or their inverse, for the first `count` blocks of each lowest node.
  void descend(const Blocks& x, BlockNode node, int levels, Index count, bool undo) const {
    share(count, 1, ceil_div(worth_sharing, s_ << levels), 0, run_, [&](Index first, Index length, Run&) {
      for (Index i = first; i < first + length; ++i) descend_one(x.from(i), node, levels, undo);
    });
    const Index pairs = levels * (count << (levels - 1)) * s_;
    run_.counts.add += 2 * pairs, run_.counts.sca += undo * pairs;
  }

  // The same for the first block of each.
  void descend_one(const Blocks& x, BlockNode node, int levels, bool undo) const {
    const int now = 2 - levels % 2;
    const Index parts = 1 << now, size = node.size / parts, last = node.size >> levels;
    const auto butterflies = [&] {
      for (Index i = 0; i < size; i += last) {
        if (now == 1)
          steps_.one_level(x[i], x[i + size], node.z / 2, undo);
        else
          steps_.two_levels({x[i], x[i + size], x[i + 2 * size], x[i + 3 * size]}, node.z / 4, undo);
      }
    };
    if (!undo) butterflies();
    for (int i = 0; levels > now && i < parts; ++i)
      descend_one(x.from(i * size), now == 1 ? child(node, i) : child(child(node, i / 2), i % 2),
                  levels - now, undo);
    if (undo) butterflies();
  }

  const BlockSteps& steps_;
  const BlockLeaf& leaf_;
  const BlockLeaf::Task& task_;
  Run& run_;
  const Index s_;
  const bool square_;
};

}  // namespace

void accumulate_blocks(const BlockSteps& steps, const BlockLeaf& leaf, const BlockLeaf::Task& task,
                       Run& run) {
  const Walk walk(steps, leaf, task, run);
  const bool transformed = task.node.size > leaf.blocks;
  if (transformed) walk.truncate(task.c, task.node, false);
  walk.visit(task.c, task.a, task.b, task.node);
  if (transformed) walk.truncate(task.c, task.node, true);
}

}  // namespace mulacc::transforms
