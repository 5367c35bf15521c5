// What the public transform asks of a ring: a few levels at a time, on a tile that fits the first-level
// cache.
#pragma once
#include <algorithm>
#include <memory>
#include <vector>

#include "elementwise/strips.hpp"
#include "engine/ring.hpp"
#include "engine/team.hpp"
#include "isa/sets.hpp"

namespace mulacc::fourier {

// The lowest `bits` of x, in the other order.
constexpr Index reverse_bits(Index x, int bits) {
  u64 y = __builtin_bswap64(x);
  y = (y >> 4 & 0x0f0f0f0f0f0f0f0f) | (y & 0x0f0f0f0f0f0f0f0f) << 4;
  y = (y >> 2 & 0x3333333333333333) | (y & 0x3333333333333333) << 2;
  y = (y >> 1 & 0x5555555555555555) | (y & 0x5555555555555555) << 1;
  return Index(y >> 1 >> (63 - bits));
}

// The tree of roots.hpp under x^n - shift^n, for n = 2^levels and a given root of order n. Node k, so many
// levels down, splits by of_level[level]·t(k). A transform goes down it. An inverse goes up, and is given the
// inverses of the root and of the shift, and the `scale` 1/n.
struct Tree {
  Tree(const Ring& ring, int levels, const Scalar& root, const Scalar& shift, bool inverse,
       const Scalar& scale);

  // t(node), which for a node past the last level is any unit.
  Scalar twiddle(Index node) const;

  const Ring& ring;
  const int levels;
  const bool inverse;
  const Scalar scale;
  std::vector<Scalar> of_bit, of_level;  // the first are t(2^j)
};

// 2^levels rows of `width` vectors. Each lane of each column is a polynomial at one node of the tree.
struct Tile {
  static constexpr Index most_bytes = 32 << 10;
  static constexpr int most_levels = 10;

  std::byte* data;
  int levels;
  Index width;
  // An operand's runs of elements are the rows of the tile or, if they lie `across` it, its lanes.
  bool across;

  Index rows() const { return Index(1) << levels; }
  Index vectors() const { return width << levels; }
};

class Tiles {
 public:
  struct Node {
    int level;
    Index index;
    // Whether lane i is at node index + i. Then its levels are the last, and at most `fanned_levels`.
    bool fanned;
  };

  const Index lanes, vector_bytes;
  // A tile has at most so many.
  const Index vectors = std::min(Tile::most_bytes / vector_bytes, Index(1) << Tile::most_levels);
  const int fanned_levels;

  Tiles(const Tree& tree, Index lanes, Index vector_bytes);
  virtual ~Tiles() = default;

  // The tile gets these runs, then the first `rest` elements of one more, and zeros elsewhere. If
  // `reversed`, its rows are taken in bit-reversed order: across a tile, that needs a width of 1.
  virtual void gather(const Tile& tile, const View& runs, Index rest, bool reversed) const = 0;
  virtual void scatter(const Tile& tile, const View& runs, bool reversed) const = 0;
  // The tile's levels, down from that node or up to it. The last levels of the tree include its scale.
  virtual void transform(const Tile& tile, Node node) const = 0;

 protected:
  static constexpr int most_fanned_levels = 8;

  // Calls f(row·lanes + lane, twist) with what takes each lane of a tile of `fanned_levels` to the first
  // lane's node, times the tree's scale. A tile of one level less has those of every other row.
  void for_twists(const Tree& tree, Callback<Index, const Scalar&> f) const;
};

// For an odd modulus of one limb or several, which is `largest` + 1, and a shift that is a unit.
MULACC_FOR_EACH_ISA(std::unique_ptr<Tiles> modular_tiles(const Tree& tree, const Scalar& largest);)

// For any ring whose elements have so many limbs, by its elementwise products.
std::unique_ptr<Tiles> strip_tiles(const Tree& tree, const elementwise::Strips& strips, int limbs);

}  // namespace mulacc::fourier
