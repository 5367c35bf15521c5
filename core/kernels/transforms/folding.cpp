#include "transforms/folding.hpp"

#include <stdexcept>

#include "transforms/chunks.hpp"
#include "transforms/unbalanced.hpp"

namespace mulacc::transforms {
namespace {

// Multiplies coefficient i by base^i, a chunk at a time. `apply` does so within a chunk, and leaves the
// factor that all of the chunk shares for the caller to merge into a weight.
class Twist {
 public:
  Twist(const Lanes& lanes, u64 base, Index length)
      : lanes_(lanes), base_(base), entries_(std::min(length, chunk)) {
    if (base != 1) lanes.tabulate_powers(table_, base, entries_);
  }
  u64 shared_factor(Index first) const { return base_ == 1 ? 1 : lanes_.modulus.power(base_, first); }
  void apply(std::byte* x, Index count, Run& run) const {
    if (base_ == 1) return;
    lanes_.twist(x, table_, entries_, count);
    run.counts.sca += count;
  }

 private:
  const Lanes& lanes_;
  const u64 base_;
  const Index entries_;
  Chunk table_[2];
};

// Calls f(part, weight) on columns [first, first + count) of each block that has them and a weight.
template <class F>
void for_weighted(const View& view, Index block, const u64* weights, Index first, Index count, F&& f) {
  for (Index i = 0; i < Folding::most_blocks && first < view.cols; ++i, first += block)
    if (weights[i]) f(view.slice(first, std::min(count, view.cols - first)), weights[i]);
}

template <class F>
void share_chunks(Index length, Run& run, F&& f) {
  share(length, chunk, 8 * chunk, 0, run, [&](Index start, Index span, Run& worker) {
    for_chunks(span, [&](Index first, Index count) { f(start + first, count, worker); });
  });
}

Index power_of_three(int exponent) { return exponent ? 3 * power_of_three(exponent - 1) : 1; }

}  // namespace

Folding::Folding(const Convolver& convolver, Index size, Index block, Index pieces)
    : Kernel(convolver.ring), convolver_(convolver), size_(size), block_(block), pieces_(pieces) {}

void Folding::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  if (!fits(a.cols, b.cols)) return accumulate_halves(*this, convolver_.ring, c, a, b, alpha, run);
  const bool square = same_view(a, b);
  Scratch scratch(run.workspace);
  const Spectrum x{scratch.take(convolver_.bytes(size_)), size_};
  const Spectrum y{square ? x.data : scratch.take(convolver_.bytes(size_)), size_};
  for (Index index = 0; index < pieces_ && !run.stopped(); ++index) {
    const Run::Stage stage(run, index, pieces_);
    const Piece current = piece(index);
    const Index m = fold(x, a, current, run), n = square || !m ? m : fold(y, b, current, run);
    if (!n) continue;
    convolver_.multiply(x, y, current.node, run);
    if (!run.stopped()) unfold(c, x, std::min(size_, m + n - 1), current, alpha.word(), run);
  }
}

// Returns how many coefficients the combination has.
Index Folding::fold(Spectrum x, const View& a, const Piece& piece, Run& run) const {
  const Lanes& lanes = convolver_.lanes();
  if (a.cols <= block_ && piece.inputs[0] == 1 && piece.twist == 1)
    return convolver_.write(x, a, run), a.cols;

  Index length = 0;
  for_weighted(a, block_, piece.inputs, 0, block_,
               [&](const View& part, u64) { length = std::max(length, part.cols); });
  if (!length) return 0;
  const Twist twist(lanes, piece.twist, length);
  share_chunks(length, run, [&](Index first, Index count, Run& worker) {
    Chunk sum, spare;
    const u64 factor = twist.shared_factor(first);
    bool started = false;  // the first block is the longest, and so fills the sum
    for_weighted(a, block_, piece.inputs, first, count, [&](const View& part, u64 weight) {
      const std::byte* term = read_lanes(lanes, part, spare.data);
      const u64 by = lanes.modulus.multiply(weight, factor);
      if (std::exchange(started, true))
        lanes.add_multiple(sum.data, term, by, part.cols);
      else
        lanes.multiply(sum.data, term, by, part.cols);
      tally_additions(lanes.modulus, part.cols, by, worker);
    });
    twist.apply(sum.data, count, worker);
    convolver_.write_lanes(x, first, sum.data, count);
  });
  convolver_.write_zeros(x, length, size_ - length);
  return length;
}

// What would land past the end of c cancels between the pieces, and is left out.
void Folding::unfold(const View& c, Spectrum x, Index length, const Piece& piece, u64 alpha, Run& run) const {
  if (pieces_ == 1 && piece.twist == 1) return convolver_.add_to(c, x, 0, alpha, run);
  const Lanes& lanes = convolver_.lanes();
  const Twist untwist(lanes, piece.untwist, length);
  // A result that is longer than a block overlaps its neighbours in c, so threads take a block at a time.
  for_chunks(
      length,
      [&](Index start, Index span) {
        share_chunks(span, run, [&](Index offset, Index count, Run& worker) {
          Chunk spare;
          const Index first = start + offset;
          std::byte* result = convolver_.take_lanes(x, first, count, spare.data, worker);
          untwist.apply(result, count, worker);
          const u64 factor = lanes.modulus.multiply(alpha, untwist.shared_factor(first));
          for_weighted(c, block_, piece.outputs, first, count, [&](const View& part, u64 weight) {
            const u64 by = lanes.modulus.multiply(weight, factor);
            add_lanes(lanes, part, result, by);
            tally_additions(lanes.modulus, part.cols, by, worker);
          });
        });
      },
      block_);
}

InterpolatedFolding::InterpolatedFolding(const Convolver& convolver, Index size,
                                         const std::vector<std::pair<u64, u64>>& points)
    : Folding(convolver, size, size, std::ssize(points)), vanishing_{1} {
  const Modulus& n = convolver.ring.modulus;
  if (pieces_ > most_blocks) throw std::invalid_argument("too many points");
  for (const auto& [node, twist] : points) {
    if (!convolver.reaches(size, node)) throw std::invalid_argument("too few roots of unity");
    const u64 zeta = n.multiply(convolver.constant(node), n.power(twist, size));
    points_.push_back({node, twist, invert(n, twist), zeta, 1});
    vanishing_.insert(vanishing_.begin(), 0);
    for (Index i = 0; i + 1 < std::ssize(vanishing_); ++i)
      vanishing_[i] = n.subtract(vanishing_[i], n.multiply(zeta, vanishing_[i + 1]));
  }
  for (Point& point : points_) {
    u64 denominator = 1;
    for (const Point& other : points_)
      if (&other != &point) denominator = n.multiply(denominator, n.subtract(point.zeta, other.zeta));
    point.inverse_denominator = invert(n, denominator);
  }
}

Folding::Piece InterpolatedFolding::piece(Index index) const {
  const Modulus& n = convolver_.ring.modulus;
  const Point& point = points_[index];
  Piece piece{point.node, point.twist, point.untwist};
  u64 power = 1, quotient = 0;  // of the vanishing polynomial by Y - ζ, from the top
  for (Index i = 0; i < pieces_; ++i) {
    piece.inputs[i] = std::exchange(power, n.multiply(power, point.zeta));
    quotient = n.add(vanishing_[pieces_ - i], n.multiply(quotient, point.zeta));
    piece.outputs[pieces_ - 1 - i] = n.multiply(quotient, point.inverse_denominator);
  }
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
