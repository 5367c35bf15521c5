#include "leaves/matrix/direct.hpp"

#include <algorithm>

#include "engine/classical.hpp"
#include "engine/elements.hpp"

namespace mulacc {
namespace {

void multiply_scalars(const Modulus& modulus, const View& c, const View& a, const View& b, u64 alpha) {
  for (Index i = 0; i < c.rows; ++i) {
    for (Index j = 0; j < c.cols; ++j) {
      u64 sum = 0;
      for (Index k = 0; k < a.cols; ++k)
        sum = modulus.add(sum, modulus.multiply(load_word(a, a.at(i, k)), load_word(b, b.at(k, j))));
      store_word(c, c.at(i, j), modulus.add(load_word(c, c.at(i, j)), modulus.multiply(alpha, sum)));
    }
  }
}

}  // namespace

void DirectMatrix::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                              Run& run) const {
  const Index products = c.size() * a.cols;
  tally_classical(ring, products, c.size(), alpha, run);
  if (products <= 32) return multiply_scalars(modulus_, c, a, b, alpha.word());

  // Bands of the longer side are the tasks of the threads, and the steps of progress.
  const Index length = std::max(c.rows, c.cols);
  const Index bands = std::clamp<Index>(products >> 26, products >> 18 ? run.threads() : 1, 1024);
  const Index band = round_up(ceil_div(length, bands), 32);
  const Run::Meter meter(run, double(length));
  run.parallel(ceil_div(length, band), 0, [&](Index task, Run& worker) {
    const Index first = task * band, count = std::min(band, length - first);
    if (c.rows >= c.cols)
      multiply(c.block(first, 0, count, c.cols), a.block(first, 0, count, a.cols), b, alpha.word(), worker);
    else
      multiply(c.slice(first, count), a, b.slice(first, count), alpha.word(), worker);
    if (!worker.stopped()) meter.advance(double(count));
  });
}

// Picks the order whose vectors run along memory. Any order can take the transposed product instead.
void DirectMatrix::multiply(const View& c, const View& a, const View& b, u64 alpha, Run& run) const {
  constexpr Index few = 4, vector = 16;
  const DirectLoops& loops = MULACC_CHOOSE(direct_loops)(modulus_);
  const auto call = [&](DirectLoops::Loop loop, bool transposed) {
    if (transposed) return loop(ring, modulus_, c.transposed(), b.transposed(), a.transposed(), alpha, run);
    loop(ring, modulus_, c, a, b, alpha, run);
  };
  const bool tall = c.rows > c.cols, narrow = std::min(c.rows, c.cols) < vector;
  if (a.cols == 1) {
    const auto rows = [](const Ring& ring, const Modulus&, const View& z, const View& x, const View& y,
                         u64 by, Run& run) { ring.Ring::multiply_matrices(z, x, y, by, run); };
    return call(rows, narrow ? tall : c.column_major());
  }
  if (std::min(c.rows, c.cols) >= few) return call(loops.tiles, (!narrow ? c : tall ? a : b).column_major());
  const View large = tall ? a : b.transposed();
  const bool along_k = a.cols >= vector && (large.rows < vector || !large.column_major());
  along_k ? call(loops.dots, !tall) : call(loops.sweeps, tall);
}

}  // namespace mulacc
