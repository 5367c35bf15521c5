#include "recursion/interpreter.hpp"

#include <algorithm>

#include "engine/steps.hpp"

namespace mulacc {
namespace {

struct MatrixCut {
  std::array<View, 3> operands;
  std::array<Index, 3> rows, cols;  // of each operand's blocks

  View operator()(Block block) const {
    const Index height = rows[block.operand], width = cols[block.operand];
    const View& whole = operands[block.operand];
    const Index across = whole.cols / width;
    return whole.block(block.index / across * height, block.index % across * width, height, width);
  }
  View output(Block block, const View&, const View&) const { return (*this)(block); }
};

struct PolynomialCut {
  std::array<View, 3> operands;
  Index length;

  View operator()(Block block) const {
    const View rest = operands[block.operand].from(block.index * length);
    return rest.slice(0, std::min(length, rest.cols));
  }
  View output(Block block, const View& a, const View& b) const {
    return operands[2].slice(block.index * length, a.cols + b.cols - 1);
  }
};

}  // namespace

Index Program::products() const { return std::ranges::count(steps, Step::Op::product, &Step::op); }

Recursion::Recursion(const Kernel& leaf, Program program, Index threshold)
    : Kernel(leaf.ring),
      leaf_(leaf),
      program_(std::move(program)),
      products_(program_.products()),
      threshold_(threshold) {}

void Recursion::descend(const Kernel& kernel, const View& c, const View& a, const View& b,
                        const Scalar& alpha, Run& run) const {
  if (a.empty() || b.empty() || run.stopped()) return;
  run.shield([&] { kernel.accumulate(c, a, b, alpha, run); });
}

// Once the run is stopped only the products are skipped: the other steps are what restores a and b.
template <class Cut>
void Recursion::interpret(const Cut& cut, const Scalar& alpha, Run& run) const {
  const Run::Level level(run);
  Index done = 0;
  for (const Step& step : program_.steps) {
    const View dst = cut(step.dst);
    switch (step.op) {
      case Step::Op::add: {
        const View src = cut(step.src);
        const Index cols = std::min(dst.cols, src.cols);
        steps::add(ring, dst.slice(0, cols), src.slice(0, cols), step.by, run);
        break;
      }
      case Step::Op::scale:
        steps::scale(ring, dst, step.by, run);
        break;
      case Step::Op::swap:
        steps::swap(dst, cut(step.src));
        break;
      case Step::Op::product: {
        const Run::Stage stage(run, done++, products_);
        const View a = cut(step.src), b = cut(step.right);
        descend(*this, cut.output(step.dst, a, b), a, b, ring.product(alpha, step.by), run);
      }
    }
  }
}

void MatrixRecursion::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                 Run& run) const {
  const Index dm = a.rows / shape_[0], dk = a.cols / shape_[1], dn = b.cols / shape_[2];
  const bool splits = std::min({dm, dk, dn}) > 0 && std::ranges::max(shape_) > 1;
  if (!splits || std::min({a.rows, a.cols, b.cols}) <= threshold_)
    return leaf_.accumulate(c, a, b, alpha, run);

  const Index m = dm * shape_[0], k = dk * shape_[1], n = dn * shape_[2];
  {
    const Run::Stage peeled(run, 0.0, 0.0);
    descend(leaf_, c.block(0, 0, m, n), a.block(0, k, m, a.cols - k), b.block(k, 0, a.cols - k, n), alpha,
            run);
    descend(leaf_, c.block(0, n, m, c.cols - n), a.block(0, 0, m, a.cols), b.from(n), alpha, run);
    descend(leaf_, c.block(m, 0, c.rows - m, c.cols), a.block(m, 0, c.rows - m, a.cols), b, alpha, run);
  }
  const std::array operands{a.block(0, 0, m, k), b.block(0, 0, k, n), c.block(0, 0, m, n)};
  interpret(MatrixCut{operands, {dm, dk, dm}, {dk, dn, dn}}, alpha, run);
}

void PolynomialRecursion::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                     Run& run) const {
  const auto [ka, kb] = shape_;
  if (ka < kb ? a.cols > b.cols : a.cols < b.cols) return accumulate(c, b, a, alpha, run);
  const Index length = std::min(a.cols / ka, b.cols / kb);
  // At length 3, Karatsuba's third block of c would be short.
  const bool splits = length > 0 && ka * kb > 1 && !(ragged_ && b.cols == 3);
  if (!splits || std::min(a.cols, b.cols) <= threshold_) return leaf_.accumulate(c, a, b, alpha, run);

  const Index m = ragged_ ? b.cols : ka * length, n = ragged_ ? b.cols : kb * length;
  if (m == a.cols && n == b.cols) return interpret(PolynomialCut{{a, b, c}, ceil_div(n, kb)}, alpha, run);

  // Pieces of the shape that the program wants, then what is left of each operand.
  const double whole = double(a.cols) * double(b.cols);
  double done = 0;
  const auto piece = [&](Index i, Index rows, Index j, Index cols) {
    const double from = std::exchange(done, done + double(rows) * double(cols) / whole);
    const Run::Stage stage(run, from, done);
    const View z = c.slice(i + j, rows + cols - 1), x = a.slice(i, rows), y = b.slice(j, cols);
    if (rows == m && cols == n) return interpret(PolynomialCut{{x, y, z}, ceil_div(n, kb)}, alpha, run);
    descend(*this, z, x, y, alpha, run);
  };
  const Index a_whole = a.cols / m * m, b_whole = b.cols / n * n;
  for (Index i = 0; i < a_whole && !run.stopped(); i += m)
    for (Index j = 0; j < b_whole && !run.stopped(); j += n) piece(i, m, j, n);
  piece(0, a_whole, b_whole, b.cols - b_whole);
  piece(a_whole, a.cols - a_whole, 0, b.cols);
}

}  // namespace mulacc
