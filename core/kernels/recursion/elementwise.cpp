#include "recursion/elementwise.hpp"

#include <cstring>

#include "engine/classical.hpp"
#include "engine/elements.hpp"
#include "recursion/interpreter.hpp"
#include "rings/word.hpp"

namespace mulacc {
namespace {

// c += by·(a ⊙ b), for single rows. Words are spared the virtual calls on 64-byte scalars.
void add_pointwise(const Ring& ring, const View& c, const View& a, const View& b, const Scalar& by) {
  const auto* words = dynamic_cast<const WordRing*>(&ring);
  if (!words) {
    for (Index j = 0; j < c.cols; ++j)
      put(c, 0, j, ring.sum(get(c, 0, j), ring.product(by, ring.product(get(a, 0, j), get(b, 0, j)))));
    return;
  }
  constexpr Index strip = 128;
  u64 products[strip], factors[strip];
  const Modulus modulus = words->modulus;
  for (Index first = 0; first < c.cols; first += strip) {
    const Index count = std::min(strip, c.cols - first);
    load(a, 0, first, count, products), load(b, 0, first, count, factors);
    for (Index j = 0; j < count; ++j) products[j] = modulus.multiply(products[j], factors[j]);
    ring.add(c.slice(first, count), View::of(products, 1, count), by);
  }
}

}  // namespace

void Elementwise::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                             Run& run) const {
  const Index width = stack_bytes / ((a.rows + b.rows) * c.element_bytes());
  const Index pieces = ceil_div(c.cols, width), round = 64 * run.threads();
  for (Index done = 0; done < pieces && !run.stopped(); done += round) {
    const Run::Stage stage(run, double(done) / double(pieces),
                           std::min(double(done + round) / double(pieces), 1.0));
    run.parallel(std::min(round, pieces - done), 0, [&](Index piece, Run& worker) {
      const Index first = (done + piece) * width, count = std::min(width, c.cols - first);
      if (!worker.stopped())
        run_columns(c.slice(first, count), a.slice(first, count), b.slice(first, count), alpha, worker);
    });
  }
}

void Elementwise::run_columns(const View& c, const View& a, const View& b, const Scalar& alpha,
                              Run& run) const {
  alignas(64) std::byte memory[stack_bytes];
  const View copies = c.like(memory, a.rows + b.rows, c.cols);
  const std::array operands{copies.block(0, 0, a.rows, c.cols), copies.block(a.rows, 0, b.rows, c.cols), c};
  std::memset(memory, 0, copies.size() * copies.element_bytes());
  ring.add(operands[0], a, 1), ring.add(operands[1], b, 1);

  const auto cut = [&](Block block) { return operands[block.operand].row(block.index); };
  const auto multiply = [&](const Step& step) {
    const Scalar by = ring.product(alpha, step.by);
    add_pointwise(ring, cut(step.dst), cut(step.src), cut(step.right), by);
    tally_classical(ring, c.cols, c.cols, by, run);
  };
  interpret(program_, ring, cut, multiply, run);
}

}  // namespace mulacc
