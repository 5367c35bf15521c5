#include "recursion/recursion.hpp"

#include "recursion/interpreter.hpp"

namespace mulacc {
namespace {

struct MatrixCut {
  std::array<View, 3> operands;
  std::array<Index, 3> rows, cols;  // of each operand's blocks

  View operator()(Block block) const {
    const Index height = rows[block.operand], width = cols[block.operand];
    const View& whole = operands[block.operand];
    const Index across = whole.cols / width;
    View view = whole.block(block.index / across * height, block.index % across * width, height, width);
    if (block.region >= Region::left)
      view = view.slice(block.region == Region::left ? 0 : width / 2, width / 2);
    return block.transposed ? view.transposed() : view;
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

Recursion::Recursion(const Kernel& leaf, const Kernel& general, Program program, Index threshold)
    : Kernel(leaf.ring),
      leaf_(leaf),
      general_(general),
      program_(std::move(program)),
      products_(program_.products()),
      threshold_(threshold) {}

void Recursion::descend(const Kernel& kernel, const View& c, const View& a, const View& b,
                        const Scalar& alpha, Run& run, Part part) const {
  if (a.empty() || b.empty() || run.stopped()) return;
  run.shield([&] {
    part == Part::whole ? kernel.accumulate(c, a, b, alpha, run)
                        : kernel.accumulate_part(part, c, a, b, alpha, run);
  });
}

template <class Cut>
void Recursion::level(const Cut& cut, const Scalar& alpha, Run& run) const {
  const Run::Level level(run);
  Index done = 0;
  const auto multiply = [&](const Step& step) {
    const Run::Stage stage(run, done++, products_);
    const View a = cut(step.src), b = cut(step.right);
    descend(step.op == Step::Op::general ? general_ : *this, cut.output(step.dst, a, b), a, b,
            ring.product(alpha, step.by), run, step.dst.region == Region::low ? Part::lower : Part::whole);
  };
  interpret(program_, ring, cut, multiply, run);
}

void MatrixRecursion::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                 Run& run) const {
  const Index dm = a.rows / shape_[0], dk = a.cols / shape_[1], dn = b.cols / shape_[2];
  const bool splits = std::min({dm, dk, dn}) > 0 && std::ranges::max(shape_) > 1;
  if (!splits || std::min({a.rows, a.cols, b.cols}) <= threshold_)
    return leaf_.accumulate(c, a, b, alpha, run);

  const Index m = dm * shape_[0], k = dk * shape_[1], n = dn * shape_[2];
  multiply_edges(leaf_, c, a, b, {m, k, n}, alpha, run);
  const std::array operands{a.block(0, 0, m, k), b.block(0, 0, k, n), c.block(0, 0, m, n)};
  level(MatrixCut{operands, {dm, dk, dm}, {dk, dn, dn}}, alpha, run);
}

// The upper triangle is given whatever the lower one gains, so the product is computed only once.
void SymmetricRecursion::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                    Run& run) const {
  add_blocks(ring, Region::up, c, c.transposed(), ring.negative(1), run);
  descend(*this, c, a, b, alpha, run, Part::lower);
  add_blocks(ring, Region::up, c, c.transposed(), 1, run);
}

void SymmetricRecursion::accumulate_part(Part part, const View& c, const View& a, const View& b,
                                         const Scalar& alpha, Run& run) const {
  if (part == Part::whole) return accumulate(c, a, b, alpha, run);
  const Index dn = a.rows / 2, dk = a.cols / (across_ * grain_) * grain_;
  if (dn == 0 || dk == 0 || std::min(a.rows, a.cols) <= threshold_)
    return leaf_.accumulate_part(part, c, a, b, alpha, run);

  const Index n = 2 * dn, k = across_ * dk;
  const View lower = part == Part::lower ? c : c.transposed(), even = lower.block(0, 0, n, n);
  {
    const Run::Stage peeled(run, 0.0, 0.0);
    const View rest = a.block(0, k, n, a.cols - k);
    descend(leaf_, even, rest, rest.transposed(), alpha, run, Part::lower);
    descend(leaf_, lower.block(n, 0, c.rows - n, c.cols), a.block(n, 0, c.rows - n, a.cols), b, alpha, run);
  }
  const View inner = a.block(0, 0, n, k);
  level(MatrixCut{{inner, inner, even}, {dn, dn, dn}, {dk, dk, dn}}, alpha, run);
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
  if (m == a.cols && n == b.cols) return level(PolynomialCut{{a, b, c}, ceil_div(n, kb)}, alpha, run);

  // Pieces of the shape that the program wants, then what is left of each operand.
  const double whole = double(a.cols) * double(b.cols);
  double done = 0;
  const auto piece = [&](Index i, Index rows, Index j, Index cols) {
    const double from = std::exchange(done, done + double(rows) * double(cols) / whole);
    const Run::Stage stage(run, from, done);
    const View z = c.slice(i + j, rows + cols - 1), x = a.slice(i, rows), y = b.slice(j, cols);
    if (rows == m && cols == n) return level(PolynomialCut{{x, y, z}, ceil_div(n, kb)}, alpha, run);
    descend(*this, z, x, y, alpha, run);
  };
  const Index a_whole = a.cols / m * m, b_whole = b.cols / n * n;
  for (Index i = 0; i < a_whole && !run.stopped(); i += m)
    for (Index j = 0; j < b_whole && !run.stopped(); j += n) piece(i, m, j, n);
  piece(0, a_whole, b_whole, b.cols - b_whole);
  piece(a_whole, a.cols - a_whole, 0, b.cols);
}

}  // namespace mulacc
