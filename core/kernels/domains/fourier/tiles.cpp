#include "domains/fourier/tiles.hpp"

#include <algorithm>
#include <bit>

namespace mulacc::fourier {
namespace {

int log2(Index x) { return std::bit_width(u64(x)) - 1; }

// x and its repeated squares, the last of them first.
std::vector<Scalar> squares(const Ring& ring, Scalar x, int count) {
  std::vector<Scalar> all(std::max(count, 0));
  for (int i = count - 1; i >= 0; --i) all[i] = x, x = ring.product(x, x);
  return all;
}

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

void Tiles::for_twists(const Tree& tree, Callback<Index, const Scalar&> f) const {
  for (Index lane = 0; lane < lanes; ++lane) {
    const Scalar step = tree.twiddle(lane << fanned_levels >> 1);
    Scalar x = tree.scale;
    for (Index i = lane; i < lanes << fanned_levels; i += lanes) f(i, x), x = tree.ring.product(x, step);
  }
}

}  // namespace mulacc::fourier
