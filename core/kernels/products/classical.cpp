#include "products/classical.hpp"

#include "domains/chunks.hpp"
#include "engine/classical.hpp"

namespace mulacc::transforms {
namespace {

constexpr Index tile = classical_length;

void multiply_tiles(const Modulus& modulus, const View& c, const View& a, const View& b, u64 alpha) {
  const auto by = [&]<class Sum, class Word>(
                      void (*loop)(const Modulus&, Sum*, const Word*, Index, const Word*, Index, u64)) {
    Word a_spare[tile], b_spare[tile];
    Sum c_spare[2 * tile];
    const Word *x = read(a, 0, 0, a.cols, a_spare), *y = read(b, 0, 0, b.cols, b_spare);
    update(c, 0, 0, a.cols + b.cols - 1, c_spare,
           [&](Sum* z) { loop(modulus, z, x, a.cols, y, b.cols, alpha); });
  };
  modulus.largest() < largest_short_modulus ? by(active_backend().short_classical)
                                            : by(active_backend().classical);
}

// The products of tiles that start at c[first], which reach into the next tile of c and no further.
void add_diagonal(const Modulus& modulus, const View& c, const View& a, const View& b, Index first,
                  u64 alpha) {
  for (Index j = std::max<Index>(0, first - (a.cols - 1) / tile * tile); j <= first && j < b.cols; j += tile)
    multiply_tiles(modulus, c.from(first), a.slice(first - j, std::min(tile, a.cols - first + j)),
                   b.slice(j, std::min(tile, b.cols - j)), alpha);
}

}  // namespace

void WordClassical::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                               Run& run) const {
  if (a.cols < b.cols) return accumulate(c, b, a, alpha, run);
  tally_classical(ring, a.cols * b.cols, c.cols, alpha, run);
  if (b.cols == 1) return ring.add(c, a, modulus_.multiply(alpha.word(), load_word(b, b.data)));
  if (a.cols <= tile) return multiply_tiles(modulus_, c, a, b, alpha.word());

  // Rounds of some milliseconds. In each, threads take the even diagonals and then the odd ones.
  const Index round = std::max<Index>(2 * run.threads(), (1 << 17) / std::max<Index>(b.cols, 32)) * tile;
  for (Index start = 0; start < c.cols && !run.stopped(); start += round) {
    const Index end = std::min(c.cols, start + round);
    const Index worthwhile = std::max(2 * tile, (1 << 18) / b.cols);
    for (const Index parity : {Index(0), tile})
      share(end - start, 2 * tile, worthwhile, 0, run, [&](Index first, Index count, Run&) {
        for (Index at = first + parity; at < first + count; at += 2 * tile)
          add_diagonal(modulus_, c, a, b, start + at, alpha.word());
      });
    run.report(double(end) / double(c.cols));
  }
}

}  // namespace mulacc::transforms
