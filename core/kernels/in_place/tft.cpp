#include "in_place/tft.hpp"

#include "domains/chunks.hpp"

namespace mulacc::transforms {
namespace {

// Calls f on both inputs, or on the one that a square has.
template <class F>
void each_input(const Sequence& a, const Sequence& b, const F& f) {
  f(a);
  if (!same_view(a.body, b.body)) f(b);
}

// Sizes are in coefficients. Every step has an exact inverse, which is how a stopped run unwinds.
class Walk {
 public:
  Walk(const TransformSteps& steps, const Scalar& alpha, Run& run)
      : steps_(steps), alpha_(alpha), run_(run) {}

  // The over-place TFT, as far as whole nodes: `own` followed by `borrowed` is a residue at `node`. Leaves
  // in `own` the residues at the largest nodes that its positions fill, and `borrowed` as it was. At the
  // root, `borrowed` is zeros, and is left out. `visit` does the rest of the transform.
  void truncate(const Sequence& own, const Sequence& borrowed, Index size, u64 node, bool undo) const {
    if (own.size() == 0 || own.size() == size) return;
    const Index half = size / 2;
    if (own.size() <= half) {
      const Sequence rest = borrowed.first(half - own.size()), high = borrowed.from(half - own.size());
      if (!undo) fold(own, high, node, 1);
      fold(rest, high.from(own.size()), node, 1);
      truncate(own, rest, half, 2 * node, undo);
      fold(rest, high.from(own.size()), node, -1);
      if (undo) fold(own, high, node, -1);
      return;
    }
    // The right child's missing coefficients, low - t·high, stand for a while in the left child's places.
    const Sequence high = own.from(half), rest = own.first(half).from(high.size());
    if (!undo) butterflies(own, half, node, false);
    fold(rest, borrowed, node, undo ? -2 : -1);
    truncate(high, rest, half, 2 * node + 1, undo);
    fold(rest, borrowed, node, undo ? 1 : 2);
    if (undo) butterflies(own, half, node, true);
  }

  // c += alpha·a·b at `node`, where a and b are residues there, and c is as `truncate` leaves it.
  // Going down to a child is the paper's partTFT one level at a time, so that neighbours share its folds.
  void visit(const Sequence& c, const Sequence& a, const Sequence& b, Index size, u64 node) const {
    if (run_.stopped()) return;
    const bool full = c.size() == size;
    if (full && c.whole() && a.whole() && b.whole() && multiply(c.body, a.body, b.body, node)) return;
    if (full && a.size() == size && b.size() == size && worth_sharing(size))
      return visit_shared(c, a, b, size, node);

    const Run::Level level(run_);
    const Index half = size / 2;
    const bool both = c.size() > half;
    const double left_share = both ? double(half) / double(c.size()) : 1;
    // A residue that fills the node becomes both children's at once. A shorter one holds each in turn.
    const auto splits = [&](const Sequence& x) { return both && x.size() == size; };
    const auto right = [&](const Sequence& x) { return splits(x) ? x.from(half) : x.first(half); };

    if (full) butterflies(c, half, node, false);
    each_input(a, b, [&](const Sequence& x) {
      splits(x) ? butterflies(x, half, node, false) : fold(x, x.from(half), node, 1);
    });
    {
      const Run::Stage stage(run_, 0.0, left_share);
      visit(c.first(half), a.first(half), b.first(half), half, 2 * node);
    }
    if (both) {
      const Run::Stage stage(run_, left_share, 1.0);
      each_input(a, b, [&](const Sequence& x) {
        if (!splits(x)) fold(x, x.from(half), node, -2);
      });
      visit(c.from(half), right(a), right(b), half, 2 * node + 1);
    }
    each_input(b, a, [&](const Sequence& x) {
      splits(x) ? butterflies(x, half, node, true) : fold(x, x.from(half), node, both ? 1 : -1);
    });
    if (full) butterflies(c, half, node, true);
  }

 private:
  static constexpr Index shared_from = 1 << 14;

  bool multiply(const View& c, const View& a, const View& b, u64 node) const {
    bool done = true;
    run_.shield([&] { done = steps_.multiply(c, a, b, node, alpha_, run_); });
    return done;
  }

  // Threads report no progress, so the largest nodes share only their passes.
  bool worth_sharing(Index size) const {
    return run_.threads() > 1 && size >= shared_from && size <= 1 << 21 &&
           run_.workspace.available() >= 2 * steps_.scratch_bytes();
  }

  // Splits a node that all three fill until each thread has subtrees of its own.
  void visit_shared(const Sequence& c, const Sequence& a, const Sequence& b, Index size, u64 node) const {
    const Index parts = std::min<Index>(std::bit_ceil(2u * run_.threads() - 2), size / 256);
    const auto part = [&](const Sequence& x, Index i, Index nodes) {
      return x.from(i * (size / nodes)).first(size / nodes);
    };
    const auto level = [&](Index nodes, bool undo) {
      const auto split = [&](const Sequence& x) {
        for (Index i = 0; i < nodes; ++i)
          butterflies(part(x, i, nodes), size / nodes / 2, node * nodes + i, undo);
      };
      split(c), each_input(a, b, split);
    };
    for (Index nodes = 1; nodes < parts; nodes *= 2) level(nodes, false);
    run_.parallel(parts, steps_.scratch_bytes(), [&](Index i, Run& worker) {
      Walk(steps_, alpha_, worker)
          .visit(part(c, i, parts), part(a, i, parts), part(b, i, parts), size / parts, node * parts + i);
    });
    for (Index nodes = parts / 2; nodes; nodes /= 2) level(nodes, true);
  }

  void butterflies(const Sequence& x, Index half, u64 node, bool undo) const {
    const Index count =
        in_step(x.first(half), x.from(half), [&](const View& low, const View& high, Run& worker) {
          undo ? steps_.undo_butterflies(low, high, node, worker)
               : steps_.butterflies(low, high, node, worker);
        });
    run_.counts.add += 2 * count, run_.counts.sca += count;
  }

  void fold(const Sequence& dst, const Sequence& src, u64 node, int times) const {
    const Index count = in_step(
        dst, src, [&](const View& x, const View& y, Run& worker) { steps_.fold(x, y, node, times, worker); });
    run_.counts.add += count, run_.counts.sca += count;
  }

  // Calls f on views at the same positions of x and y, as far as the shorter goes, and returns that length.
  template <class F>
  Index in_step(const Sequence& x, const Sequence& y, const F& f) const {
    const Index length = std::min(x.body.cols, y.body.cols);
    if (!length) return 0;
    share(length, 64, shared_from / 2, 0, run_, [&](Index first, Index count, Run& worker) {
      f(x.body.slice(first, count), y.body.slice(first, count), worker);
    });
    return length + (x.whole() && y.whole() ? 0 : in_step(x.from(length), y.from(length), f));
  }

  const TransformSteps& steps_;
  const Scalar& alpha_;
  Run& run_;
};

}  // namespace

Sequence Sequence::first(Index count) const {
  if (count <= body.cols) return {body.slice(0, count)};
  return {body, tail.slice(0, std::min(tail.cols, count - body.cols))};
}

Sequence Sequence::from(Index start) const {
  if (start < body.cols) return {body.from(start), tail};
  return {tail.from(std::min(tail.cols, start - body.cols))};
}

void accumulate_in_place(const TransformSteps& steps, const Sequence& c, const Sequence& a, const Sequence& b,
                         const Scalar& alpha, Run& run, u64 node) {
  const Index size = Index(std::bit_ceil(u64(c.size())));
  const Walk walk(steps, alpha, run);
  // `from` moves a lone tail into the body.
  walk.truncate(c.from(0), {}, size, node, false);
  walk.visit(c.from(0), a.from(0), b.from(0), size, node);
  walk.truncate(c.from(0), {}, size, node, true);
}

void InPlaceFft::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                            Run& run) const {
  // The ragged end of c waits on the stack, with zeros after it.
  const Index granule = std::max<Index>(steps_.narrowest(), padded_ ? 2 : 1), ragged = c.cols % granule;
  u64 spare[128] = {};
  const View body = c.slice(0, c.cols - ragged),
             tail = c.like(reinterpret_cast<std::byte*>(spare), 1, ragged ? granule : 0);
  for (Index i = 0; i < ragged; ++i) put(tail, 0, i, get(c, 0, body.cols + i));
  accumulate_in_place(steps_, {body, tail}, {a}, {b}, alpha, run);
  for (Index i = 0; i < ragged; ++i) put(c, 0, body.cols + i, get(tail, 0, i));
}

}  // namespace mulacc::transforms
