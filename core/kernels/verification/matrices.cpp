#include "verification/matrices.hpp"

namespace mulacc::verification {
namespace {

// Squares on the diagonal are taken again once they are this small.
constexpr Index diagonal_block = 32;

// A rectangle of a group's c, which may be seen transposed, and the factors that make it.
struct Rectangle {
  const Pass::Group& group;
  Index row, col, rows, cols;
  bool flipped = false;

  Rectangle block(Index i, Index j, Index m, Index n) const {
    return {group, row + i, col + j, m, n, flipped};
  }
  Rectangle transposed() const { return {group, col, row, cols, rows, !flipped}; }

  View c() const { return (flipped ? group.c.transposed() : group.c).block(row, col, rows, cols); }
  std::pair<View, View> factors(Index term) const {
    const Batch::Item item = group[term];
    const View a = flipped ? item.b.transposed() : item.a, b = flipped ? item.a.transposed() : item.b;
    return {a.block(row, 0, rows, a.cols), b.slice(col, cols)};
  }
};

class Walk {
 public:
  Walk(Pass& pass, Index trials)
      : pass_(pass), plain_(pass.plain), trials_(trials), u_(plain_.element), ua_(plain_.element) {}

  void whole(const Rectangle& r) {
    const double m = double(r.rows), k = double(pass_.call.a.first.cols), n = double(r.cols);
    if (m * k * n <= double(trials_) * (m * k + k * n + 2 * m * n))
      return outright(r.c().column_major() ? r.transposed() : r);
    projected(r.rows > r.cols ? r.transposed() : r);
  }

  // The lower triangle has the product, and the rest stays as it is.
  void lower(const Rectangle& r) {
    if (r.rows <= diagonal_block) {
      const View image = again(r), c = r.c();
      for (Index i = 0; i < r.rows; ++i) copy(image.row(i).from(i + 1), c.row(i).from(i + 1));
      return pass_.digest.add(image);
    }
    const Index top = r.rows / 2, bottom = r.rows - top;
    pass_.digest.add(r.block(0, top, top, bottom).c());
    whole(r.block(top, 0, bottom, top));
    lower(r.block(0, 0, top, top)), lower(r.block(top, top, bottom, bottom));
  }

 private:
  void outright(const Rectangle& r) {
    // Pieces that stay in the cache.
    const Index piece = pass_.piece() / 4, width = std::min(r.cols, piece / std::min<Index>(r.rows, 128));
    const Index height = piece / width;
    for (Index i = 0; i < r.rows; i += height)
      for (Index j = 0; j < r.cols && !pass_.run.stopped(); j += width)
        pass_.digest.add(again(r.block(i, j, std::min(height, r.rows - i), std::min(width, r.cols - j))));
  }

  View again(const Rectangle& r) {
    const auto products = [&](const View& z) {
      for (Index term = 0; term < r.group.count; ++term) {
        const auto [a, b] = r.factors(term);
        plain_.multiply(z, a, b, pass_.run);
      }
    };
    return pass_.image(r.rows, r.cols, [&](const View& z) { copy(z, r.c()); }, products);
  }

  void projected(const Rectangle& whole) {
    const Index piece = pass_.piece() / trials_;
    for (Index j = 0; j < whole.cols && !pass_.run.stopped(); j += piece) {
      const Rectangle r = whole.block(0, j, whole.rows, std::min(piece, whole.cols - j));
      const auto products = [&](const View& z) {
        for (Index term = 0; term < r.group.count; ++term) {
          const auto [a, b] = r.factors(term);
          for (Index k = 0; k < a.cols; k += piece) {
            const View ua = ua_.zeros(trials_, std::min(piece, a.cols - k));
            project(ua, a.slice(k, ua.cols));
            plain_.multiply(z, ua, b.block(k, 0, ua.cols, b.cols), pass_.run);
          }
        }
      };
      pass_.digest.add(pass_.image(trials_, r.cols, [&](const View& z) { project(z, r.c()); }, products));
    }
  }

  // z += u·x. The rows u are drawn again, piece by piece, rather than kept.
  void project(const View& z, const View& x) {
    const View& c = pass_.call.c.first;
    const Index piece = std::min(pass_.piece() / trials_, std::min(c.rows, c.cols));
    const View u = u_.blank(trials_, piece);
    for (Index i = 0; i < x.rows; i += piece) {
      if (std::exchange(drawn_, i) != i) Random(pass_.seed, i).fill(u, plain_.largest);
      const Index rows = std::min(piece, x.rows - i);
      plain_.multiply(z, u.slice(0, rows), x.block(i, 0, rows, x.cols), pass_.run);
    }
  }

  Pass& pass_;
  const Plain& plain_;
  const Index trials_;
  Sheet u_, ua_;
  Index drawn_ = -1;
};

}  // namespace

void MatrixCheck::walk(Pass& pass) const {
  Walk walk(pass, trials_);
  pass.for_each_group([&](const Pass::Group& group) {
    const Rectangle all{group, 0, 0, group.c.rows, group.c.cols};
    if (part_ == Part::whole) return walk.whole(all);
    walk.lower(part_ == Part::lower ? all : all.transposed());
  });
}

void FormulaCheck::walk(Pass& pass) const {
  Sheet left(plain.element), right(plain.element), products(plain.element);
  const auto apply = [&](const View& z, const Sparse& matrix, const View& x) {
    for (const auto& [row, col, factor] : matrix) plain.add(z.row(row), x.row(col), factor, pass.run);
  };
  const Index width = std::max<Index>(1, pass.piece() / 4 / std::max(products_, pass.call.c.first.rows));
  const auto is_one = [](const Sparse& matrix) {
    return matrix.size() == 1 && std::get<2>(matrix[0]) == Scalar(1);
  };
  const bool one_product =
      pass.call.a.first.rows * pass.call.b.first.rows * pass.call.c.first.rows * products_ == 1 &&
      is_one(left_) && is_one(right_) && is_one(mu_) && is_one(gamma_);
  pass.for_each_group([&](const Pass::Group& group) {
    for (Index j = 0; j < group.c.cols && !pass.run.stopped(); j += width) {
      const View c = group.c.slice(j, std::min(width, group.c.cols - j));
      const auto old = [&](const View& z) { pass.before && !one_product ? apply(z, gamma_, c) : copy(z, c); };
      const auto formula = [&](const View& z) {
        for (Index term = 0; term < group.count; ++term) {
          if (one_product) {
            plain.pointwise(z, group[term].a.slice(j, c.cols), group[term].b.slice(j, c.cols));
            continue;
          }
          const View x = left.zeros(products_, c.cols), y = right.zeros(products_, c.cols);
          const View xy = products.zeros(products_, c.cols);
          apply(x, left_, group[term].a.slice(j, c.cols)), apply(y, right_, group[term].b.slice(j, c.cols));
          plain.pointwise(xy.one_row(), x.one_row(), y.one_row());
          apply(z, mu_, xy);
        }
      };
      pass.digest.add(pass.image(c.rows, c.cols, old, formula));
    }
  });
}

}  // namespace mulacc::verification
