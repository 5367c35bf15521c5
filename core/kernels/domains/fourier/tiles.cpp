#include "domains/fourier/tiles.hpp"

#include <algorithm>
#include <bit>

#include "domains/fourier/reversal.hpp"

namespace mulacc::fourier {
namespace {

int log2(Index x) { return std::bit_width(u64(x)) - 1; }

// x and its repeated squares, the last of them first.
std::vector<Scalar> squares(const Ring& ring, Scalar x, int count) {
  std::vector<Scalar> all(std::max(count, 0));
  for (int i = count - 1; i >= 0; --i) all[i] = x, x = ring.product(x, x);
  return all;
}

class RingTiles final : public Tiles {
 public:
  RingTiles(const Tree& tree, const View& element, Index lanes)
      : Tiles(tree, lanes, lanes * element.element_bytes()),
        tree_(tree),
        element_(element),
        twists_(twists(tree)) {}

  void gather(const Tile& tile, const View& runs, Index rest, bool reversed) const override {
    std::fill_n(tile.data, tile.vectors() * vector_bytes, std::byte{});
    for_parts(tile, runs, reversed, copy_elements);
    if (rest) copy_elements(rows_of(tile).block(runs.rows, 0, 1, rest), runs.block(runs.rows, 0, 1, rest));
  }

  void scatter(const Tile& tile, const View& runs, bool reversed) const override {
    for_parts(tile, runs, reversed, [](const View& held, const View& run) { copy_elements(run, held); });
  }

  void transform(const Tile& tile, Node node) const override {
    const View rows = rows_of(tile);
    if (node.fanned && !tree_.inverse) twist(rows);
    walk(rows, node.level, node.index);
    if (node.fanned && tree_.inverse) twist(rows);
    if (!node.fanned && tree_.inverse && node.level + tile.levels == tree_.levels)
      tree_.ring.scale(rows, tree_.scale);
  }

 private:
  View rows_of(const Tile& tile) const { return element_.like(tile.data, tile.rows(), tile.width * lanes); }

  // Calls f(part of the tile, part of the runs), a row of the tile or one of its vectors at a time.
  void for_parts(const Tile& tile, const View& runs, bool reversed, auto f) const {
    const View held = tile.across ? element_.like(tile.data, tile.vectors(), lanes) : rows_of(tile);
    const View given = tile.across ? runs.transposed() : runs;
    for (Index i = 0; i < given.rows; ++i)
      f(held.block(reversed ? reverse_bits(i, tile.levels) : i, 0, 1, given.cols), given.row(i));
  }

  void twist(const View& rows) const {
    for (Index i = 0; i < rows.rows; ++i)
      for (Index j = 0; j < rows.cols; ++j)
        put(rows, i, j, tree_.ring.product(get(rows, i, j), twists_[i * lanes + j % lanes]));
  }

  void walk(const View& rows, int level, Index node) const {
    if (rows.rows == 1) return;
    const Ring& ring = tree_.ring;
    const Index half = rows.rows / 2;
    const View low = rows.block(0, 0, half, rows.cols), high = rows.block(half, 0, half, rows.cols);
    const Scalar t = ring.product(tree_.of_level[level], tree_.twiddle(node)), minus = ring.negative(1);
    const auto children = [&] { walk(low, level + 1, 2 * node), walk(high, level + 1, 2 * node + 1); };
    const View x = low.one_row(), y = high.one_row();
    tree_.inverse ? children() : ring.scale(y, t);
    ring.add(x, y, 1), ring.scale(y, ring.sum(minus, minus)), ring.add(y, x, 1);
    tree_.inverse ? ring.scale(y, t) : children();
  }

  const Tree& tree_;
  const View element_;
  const std::vector<Scalar> twists_;
};

}  // namespace

Tree::Tree(const Ring& ring, int levels, const Scalar& root, const Scalar& shift, bool inverse,
           const Scalar& scale)
    : ring(ring),
      levels(levels),
      inverse(inverse),
      scale(scale),
      of_bit(squares(ring, root, levels - 1)),
      of_level(squares(ring, shift, levels)) {}

Scalar Tree::twiddle(Index node) const {
  Scalar t = 1;
  for (; node && std::countr_zero(u64(node)) < levels - 1; node &= node - 1)
    t = ring.product(t, of_bit[std::countr_zero(u64(node))]);
  return t;
}

// The levels above a fanned tile must give it a node for each lane, and its own a vector for each of their
// rows.
Tiles::Tiles(const Tree& tree, Index lanes, Index vector_bytes)
    : lanes(lanes),
      vector_bytes(vector_bytes),
      fanned_levels(std::min(
          {std::max(tree.levels - log2(lanes), tree.levels / 2), log2(vectors), most_fanned_levels})) {}

std::vector<Scalar> Tiles::twists(const Tree& tree) const {
  std::vector<Scalar> all(lanes << fanned_levels, tree.scale);
  for (Index lane = 0; lane < lanes; ++lane) {
    const Scalar step = tree.twiddle(lane << fanned_levels >> 1);
    for (Index i = lane + lanes; i < std::ssize(all); i += lanes)
      all[i] = tree.ring.product(all[i - lanes], step);
  }
  return all;
}

std::unique_ptr<Tiles> ring_tiles(const Tree& tree, const View& element) {
  const Index lanes = std::clamp<Index>(std::bit_floor(u64(512 / element.element_bytes())), 1, 16);
  return std::make_unique<RingTiles>(tree, element, lanes);
}

}  // namespace mulacc::fourier
