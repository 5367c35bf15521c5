#include "in_place/evaluated.hpp"

#include <stdexcept>

#include "domains/chunks.hpp"
#include "in_place/mixing.hpp"
#include "products/unbalanced.hpp"

namespace mulacc::transforms {

// An operand whose first `count` rows hold either its coefficients, or its values at so many points from
// `first`. Its other rows keep their coefficients. Past the end of a ragged row the columns have a row fewer,
// and so hold a value fewer, if every row has one.
class EvaluatedFolding::Rows {
 public:
  static constexpr Index coefficients = -1;

  Rows(const EvaluatedFolding& folding, const View& view, Index count)
      : count(count), folding_(folding), view_(view), length_(2 * folding.size_) {}

  // The row that holds the value at this point, if one does.
  std::optional<Index> row_of(Index point) const {
    if (first_ == coefficients || point < first_ || point >= first_ + count) return {};
    return point - first_;
  }

  void hold(Index first, Run& run) {
    if (first == first_) return;
    const Index whole = view_.cols / length_, ragged = view_.cols % length_;
    change(first, whole + 1, 0, ragged, run), change(first, whole, ragged, length_, run);
    first_ = first;
  }

  const Index count;

 private:
  void change(Index first, Index terms, Index begin, Index end, Run& run) const {
    if (terms < 2 || begin == end) return;
    const Modulus& n = folding_.convolver_.ring.modulus;
    const Index held = std::min(count, terms);
    Scratch scratch(run.workspace);
    Mixing mixing(n, held, terms, scratch);
    for_basis(held, terms, [&](Index term, const u64* polynomial) {
      for (Index i = 0; i < held; ++i) {
        u64 value = first == coefficients ? polynomial[i] : 0;
        for (Index j = terms - 1; first != coefficients && j >= 0; --j)
          value = n.add(polynomial[j], n.multiply(value, folding_.points_[first + i]));
        mixing.set(i, term, value);
      }
    });
    View rows = view_.slice(begin, end - begin);
    rows.rows = terms, rows.row_stride = length_ * view_.col_stride;
    mixing.apply(rows, run);
  }

  // Calls f(row, polynomial) with the polynomial that a 1 in that row, and zeros in the others, stands for.
  template <class F>
  void for_basis(Index held, Index terms, F&& f) const {
    u64 polynomial[Mixing::most_rows] = {};
    if (first_ == coefficients) {
      for (Index row = 0; row < terms; ++row) polynomial[row] = 1, f(row, polynomial), polynomial[row] = 0;
      return;
    }
    const Modulus& n = folding_.convolver_.ring.modulus;
    const Lagrange lagrange(n, std::span(folding_.points_).subspan(first_, held));
    for (Index row = 0; row < held; ++row) {
      lagrange.quotient(row, polynomial);
      for (Index j = 0; j < held; ++j) polynomial[j] = n.multiply(polynomial[j], lagrange.scale(row));
      f(row, polynomial);
    }
    // For a later row it is Y^row, less its remainder by the polynomial that vanishes at the points.
    std::fill_n(polynomial, held, 0);
    for (Index row = held; row < terms; ++row) {
      const u64 lead = row == held ? 1 : n.negate(polynomial[held - 1]);
      for (Index j = held - 1; j >= 0; --j)
        polynomial[j] = n.add(j ? polynomial[j - 1] : 0, n.multiply(lead, lagrange.vanishing()[j]));
      polynomial[row] = 1, f(row, polynomial), polynomial[row] = 0;
    }
  }

  const EvaluatedFolding& folding_;
  const View& view_;
  const Index length_;
  Index first_ = coefficients;
};

EvaluatedFolding::EvaluatedFolding(const Convolver& convolver, Index size, const std::vector<u64>& twists,
                                   bool borrows)
    : Folding(convolver, size, size, 2 * std::ssize(twists)), twists_(twists), borrows_(borrows) {
  const Modulus& n = convolver.ring.modulus;
  if (std::ssize(twists) > Mixing::most_rows) throw std::invalid_argument("too many points");
  if (!convolver.reaches(size, 1)) throw std::invalid_argument("too few roots of unity");
  // Whatever is no unit must throw here, and not once an operand is changed.
  for (const u64 twist : twists) invert(n, n.add(twist, twist)), points_.push_back(n.power(twist, 2 * size));
  Lagrange(n, points_);
}

// With t² the point, a row is low + x^size·high, and its two pieces are low ± t·high.
Folding::Piece EvaluatedFolding::piece(Index index) const {
  const Modulus& n = convolver_.ring.modulus;
  const u64 node = index % 2, twist = twists_[index / 2];
  const u64 t = n.multiply(convolver_.constant(node), n.power(twist, size_));
  Piece piece{node, twist, n.invert(twist), n.n / 2 + 1};
  piece.evaluate_at(n, t, pieces_);
  piece.outputs[index - node] = 1, piece.outputs[index - node + 1] = n.invert(t);
  return piece;
}

void EvaluatedFolding::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                  Run& run) const {
  if (!fits(a.cols, b.cols)) return accumulate_halves(*this, convolver_.ring, c, a, b, alpha, run);
  const Index points = ceil_div(c.cols, 2 * size_);
  const auto rows_of = [&](const View& input) {
    const Index whole = input.cols / (2 * size_);
    return Rows(*this, input,
                borrows_ && whole >= fewest_borrowed ? ceil_div(points, ceil_div(points, whole)) : 0);
  };
  Rows sums(*this, c, points), inputs[] = {rows_of(a), rows_of(b)};
  const int last = !same_view(a, b);

  sums.hold(0, run);
  for (Index index = 0; index < 2 * points && !run.stopped(); ++index) {
    const Run::Stage stage(run, index + 1, 2 * points + 2);
    const Index point = index / 2;
    const Piece own = piece(index);
    u64 sparse[2][most_blocks] = {};
    const u64* weights[] = {own.inputs, own.inputs};
    for (int i = 0; i <= last; ++i) {
      Rows& input = inputs[i];
      if (!input.count) continue;
      if (!input.row_of(point)) input.hold(std::min(point, points - input.count), run);
      std::copy_n(own.inputs, 2, sparse[i] + 2 * *input.row_of(point));
      weights[i] = sparse[i];
    }
    run.shield(
        [&] { add_piece({{c, own.outputs}, {a, weights[0]}, {b, weights[last]}, own, alpha.word()}, run); });
  }
  for (Rows& input : inputs) input.hold(Rows::coefficients, run);
  sums.hold(Rows::coefficients, run);
}

}  // namespace mulacc::transforms
