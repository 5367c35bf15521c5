// The weights that each kind of Folding gives to the blocks.
#include <stdexcept>

#include "products/folding.hpp"

namespace mulacc::transforms {
namespace {

Index power_of_three(int exponent) { return exponent ? 3 * power_of_three(exponent - 1) : 1; }

}  // namespace

InterpolatedFolding::InterpolatedFolding(const Convolver& convolver, Index size, Index block,
                                         std::vector<Point> points)
    : Folding(convolver, size, block, std::ssize(points)),
      points_(std::move(points)),
      lagrange_(interpolation()) {}

InterpolatedFolding::InterpolatedFolding(const Convolver& convolver, Index size,
                                         const std::vector<std::pair<u64, u64>>& points)
    : InterpolatedFolding(convolver, size, size, twisted(convolver, size, points)) {}

InterpolatedFolding::InterpolatedFolding(const Convolver& convolver, Index size, Index block, Index points)
    : InterpolatedFolding(convolver, size, block, small_integers(convolver.ring.modulus, points)) {
  if (2 * block - 1 > size || !convolver.reaches(size, 0))
    throw std::invalid_argument("the blocks do not fit");
}

auto InterpolatedFolding::twisted(const Convolver& convolver, Index size,
                                  const std::vector<std::pair<u64, u64>>& points) -> std::vector<Point> {
  const Modulus& n = convolver.ring.modulus;
  std::vector<Point> all;
  for (const auto& [node, twist] : points) {
    if (!convolver.reaches(size, node)) throw std::invalid_argument("too few roots of unity");
    all.push_back(
        {node, twist, invert(n, twist), n.multiply(convolver.constant(node), n.power(twist, size))});
  }
  return all;
}

auto InterpolatedFolding::small_integers(const Modulus& modulus, Index count) -> std::vector<Point> {
  std::vector<Point> all;
  for (u64 i = 0; i < u64(count); ++i) all.push_back({0, 1, 1, i % 2 ? i / 2 + 1 : modulus.negate(i / 2)});
  return all;
}

Lagrange InterpolatedFolding::interpolation() const {
  std::vector<u64> zetas;
  for (const Point& point : points_) zetas.push_back(point.zeta);
  return {convolver_.ring.modulus, zetas};
}

Folding::Piece InterpolatedFolding::piece(Index index) const {
  const Modulus& n = convolver_.ring.modulus;
  const Point& point = points_[index];
  Piece piece{point.node, point.twist, point.untwist, lagrange_.scale(index)};
  piece.evaluate_at(n, point.zeta, pieces_);
  lagrange_.quotient(index, piece.outputs);
  return piece;
}

KaratsubaFolding::KaratsubaFolding(const Convolver& convolver, Index size, Index block, int levels)
    : Folding(convolver, size, block, power_of_three(levels)), levels_(levels) {
  if (2 << levels > most_blocks || 2 * block - 1 > size || !convolver.reaches(size, 0))
    throw std::invalid_argument("the blocks do not fit");
}

// A level is a·b = (1 - Y)·a0·b0 + (Y² - Y)·a1·b1 + Y·(a0 + a1)(b0 + b1), and the digits of `index`
// choose one term at each.
Folding::Piece KaratsubaFolding::piece(Index index) const {
  const Modulus& n = convolver_.ring.modulus;
  Piece piece;
  piece.inputs[0] = piece.outputs[0] = 1;
  for (Index y = 1; y < 1 << levels_; y *= 2, index /= 3) {
    const Index term = index % 3;
    const auto earlier = [&](Index i) { return i < 0 ? 0 : piece.outputs[i]; };
    for (Index i = 4 * y - 2; i >= 0; --i)
      piece.outputs[i] = term == 2 ? earlier(i - y) : n.subtract(earlier(i - 2 * term * y), earlier(i - y));
    for (Index i = 0; i < y && term; ++i) {
      piece.inputs[i + y] = piece.inputs[i];
      if (term == 1) piece.inputs[i] = 0;
    }
  }
  return piece;
}

}  // namespace mulacc::transforms
