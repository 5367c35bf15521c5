// tiles.hpp for any ring. A tile is a few strips, one after another, and a vector is a granule of each plane.
#include <bit>
#include <cstring>

#include "domains/fourier/tiles.hpp"
#include "engine/elements.hpp"

namespace mulacc::fourier {
namespace {

using elementwise::Strip, elementwise::Strips;

class StripTiles final : public Tiles {
 public:
  StripTiles(const Tree& tree, const Strips& strips, int limbs)
      : Tiles(tree, Strips::granule / strips.word, Strips::granule * std::bit_ceil(u64(strips.planes))),
        tree_(tree),
        strips_(strips),
        limbs_(limbs),
        strip_bytes_(vector_bytes * strips.width / lanes),
        twists_(bytes_of(lanes << fanned_levels)) {
    for (Index j = 0; j < vectors / 2; ++j) put(first_.data, j, tree.twiddle(j));
    for_twists(tree, [&](Index i, const Scalar& x) { put(twists_.data(), i, x); });
    minus_ = repeated(minus_memory_, tree.ring.negative(1), strips.width);
  }

  void gather(const Tile& tile, const View& runs, Index rest, bool reversed) const override {
    const auto load = [&](Index first, const View& run) {
      Strips::Memory spare;
      strips_.copy(at(tile.data, first), 0, strips_.load(run, spare.data), 0, run.cols);
    };
    std::memset(tile.data, 0, bytes_of(tile.vectors() * lanes));
    for_parts(tile, runs, 0, reversed, load);
    if (rest) for_parts(tile, runs.block(runs.rows, 0, 1, rest), runs.rows, reversed, load);
  }

  void scatter(const Tile& tile, const View& runs, bool reversed) const override {
    for_parts(tile, runs, 0, reversed,
              [&](Index first, const View& run) { strips_.store(run, strips_.whole(at(tile.data, first))); });
  }

  void transform(const Tile& tile, Node node) const override {
    for (int l = tile.levels - 1; tree_.inverse && l >= 0; --l) level(tile, node, l);
    if (node.fanned || (tree_.inverse && node.level + tile.levels == tree_.levels)) twist(tile, node.fanned);
    for (int l = 0; !tree_.inverse && l < tile.levels; ++l) level(tile, node, l);
  }

 private:
  Index bytes_of(Index elements) const { return ceil_div(elements, strips_.width) * strip_bytes_; }
  // Where an element of such strips starts, and how many of them follow in its own.
  template <class Byte>
  Byte* at(Byte* data, Index i) const {
    return data + (i >> width_bits_) * strip_bytes_ + (i & (strips_.width - 1)) * strips_.word;
  }
  Index left(Index i) const { return strips_.width - (i & (strips_.width - 1)); }

  void put(std::byte* data, Index i, const Scalar& x) const {
    Strips::Memory spare;
    strips_.copy(at(data, i), 0, strips_.load(View::of(x.limbs.data(), 1, 1, limbs_), spare.data), 0, 1);
  }

  // So many copies of the element at x, which may be z's first. One in the prime field has only those planes.
  Strip repeated(Strips::Memory& z, const std::byte* x, Index count) const {
    return with_width(strips_.word, [&]<class T>(T) {
      const auto word = [&](int plane) {
        return *reinterpret_cast<const T*>(x + plane * strips_.plane_bytes);
      };
      int planes = strips_.one().planes;
      for (int plane = planes; plane < strips_.planes; ++plane)
        if (word(plane)) planes = strips_.planes;
      for (int plane = 0; plane < planes; ++plane)
        std::fill_n(reinterpret_cast<T*>(z.data + plane * strips_.plane_bytes), count, word(plane));
      return Strip{z.data, planes};
    });
  }
  Strip repeated(Strips::Memory& z, const Scalar& x, Index count) const {
    return put(z.data, 0, x), repeated(z, z.data, count);
  }

  // Calls f(an element of the tile, the operand's elements from there), for runs that start at that row.
  void for_parts(const Tile& tile, const View& runs, Index row, bool reversed, auto f) const {
    const View given = tile.across ? runs.transposed() : runs;
    for (Index i = 0; i < given.rows; ++i) {
      const Index first =
          (reversed ? reverse_bits(row + i, tile.levels) : row + i) * (tile.across ? 1 : tile.width) * lanes;
      for (Index j = 0, count; j < given.cols; j += count)
        f(first + j, given.block(i, j, 1, count = std::min(given.cols - j, left(first + j))));
    }
  }

  void twist(const Tile& tile, bool fanned) const {
    Strips::Memory scale, product;
    Strip by = repeated(scale, tree_.scale, lanes);
    for (Index v = 0; v < tile.vectors(); ++v) {
      if (fanned)
        by = strips_.whole(at(twists_.data(), (v / tile.width << (fanned_levels - tile.levels)) * lanes));
      std::byte* const x = at(tile.data, v * lanes);
      strips_.copy(x, 0, strips_.multiply(product.data, strips_.whole(x), by, lanes), 0, lanes);
    }
  }

  void level(const Tile& tile, Node node, int level) const {
    const Strips& s = strips_;
    const Index nodes = Index(1) << level, half = tile.vectors() * lanes >> (level + 1);
    const Scalar base =
        tree_.ring.product(tree_.of_level[node.level + level], tree_.twiddle(node.index << level));
    Strips::Memory twiddles, twiddle, spare;
    s.multiply(twiddles.data, s.whole(first_.data), repeated(twiddle, base, round_up(nodes, lanes)), nodes);
    for (Index j = 0; j < nodes; ++j) {
      const Strip t = repeated(twiddle, at(twiddles.data, j), std::min(half, s.width));
      for (Index i = 2 * j * half, end = i + half, count; i < end; i += count) {
        count = std::min({end - i, left(i), left(i + half)});
        std::byte *const x = at(tile.data, i), *const y = at(tile.data, i + half);
        const Strip high = tree_.inverse ? s.whole(y) : s.multiply(spare.data, s.whole(y), t, count);
        const Strip difference =
            s.multiply_add(tree_.inverse ? spare.data : y, s.whole(x), high, minus_, count);
        s.multiply_add(x, s.whole(x), high, s.one(), count);
        if (tree_.inverse) s.multiply(y, difference, t, count);
      }
    }
  }

  const Tree& tree_;
  const Strips& strips_;
  const int limbs_, width_bits_ = std::countr_zero(u64(strips_.width));
  const Index strip_bytes_;
  std::vector<std::byte> twists_;
  Strips::Memory first_{}, minus_memory_{};  // t(j), and -1
  Strip minus_;
};

}  // namespace

std::unique_ptr<Tiles> strip_tiles(const Tree& tree, const Strips& strips, int limbs) {
  return std::make_unique<StripTiles>(tree, strips, limbs);
}

}  // namespace mulacc::fourier
