#include "products/tiling.hpp"

#include <algorithm>

#include "leaves/room.hpp"

namespace mulacc {
namespace {

// In forward transforms: reducing a lazy sum, and fetching a spectrum for a step.
constexpr double reduction = 0.25, fetching = 0.08;
// What each spectrum that is made loses if a tile leaves the first-level cache, or the second.
constexpr Index near_bytes = 24 << 10, far_bytes = 512 << 10;
constexpr double near_waiting = 0.01, far_waiting = 0.12;
// The calls of one step take as long as a transform of so many bytes.
constexpr double step_bytes = 128;

Tiling priced(const MatrixOfSpectra& x, Index rows, Index cols, Index depth, bool holds_a) {
  const Index down = ceil_div(x.m, rows), across = ceil_div(x.n, cols), deep = ceil_div(x.terms, depth);
  const Index of_a = x.a_kept ? 0 : rows * (holds_a ? x.terms : depth), of_b = x.b_kept ? 0 : depth * cols;
  const Index of_sums = x.terms == 1 && cols == 1 && of_a && !holds_a ? 0 : rows * cols;
  const Index forwards = x.terms * (!x.a_kept * x.m * (holds_a ? 1 : across) + !x.b_kept * x.n * down);
  const Index bytes = (of_a + of_b + of_sums) * x.bytes, steps = down * across * deep;
  const double waiting = bytes > far_bytes ? far_waiting : bytes > near_bytes ? near_waiting : 0;
  double price = double(forwards) + waiting * double(forwards + x.m * x.n) +
                 double(steps) * step_bytes / double(x.bytes);
  if (x.sums_lazily)
    price += reduction * double(x.m * x.n * deep) + fetching * double(x.terms * (x.m * across + x.n * down));
  return {rows, cols, depth, holds_a, of_a, of_b, of_sums, forwards, steps, price};
}

// The next smaller size that cuts `length` into equal pieces, skipping some where there are many. Then 0.
Index smaller(Index length, Index piece) {
  return piece == 1 ? 0 : ceil_div(length, ceil_div(length, piece > 8 ? piece * 3 / 4 : piece - 1));
}

Tiling best_unswapped(const MatrixOfSpectra& x, Index spectra) {
  Tiling best = priced(x, 1, 1, 1, false);
  const Index deepest = x.sums_lazily ? even_piece(x.terms, std::min(x.terms, x.capacity)) : 1;
  for (Index rows = even_piece(x.m, spectra); rows; rows = smaller(x.m, rows)) {
    for (Index depth = deepest; depth; depth = smaller(x.terms, depth)) {
      for (const bool holds_a : {false, true}) {
        const Index of_a = x.a_kept ? 0 : rows * (holds_a ? x.terms : depth);
        const Index widest = (spectra - of_a) / (rows + !x.b_kept * depth);
        if (of_a > spectra || (holds_a && (x.a_kept || x.n == 1))) continue;
        // Unless a is transformed for each tile, a narrow one may do as well, and stay in the cache.
        const bool any_width = holds_a || x.a_kept;
        for (Index cols = even_piece(x.n, widest); cols; cols = any_width ? cols / 4 : 0) {
          const Tiling tiling = priced(x, rows, cols, depth, holds_a);
          if (tiling.spectra() <= spectra && tiling.price < best.price) best = tiling;
        }
      }
    }
  }
  return best;
}

}  // namespace

Tiling Tiling::best(const MatrixOfSpectra& x, Index spectra) {
  // A small product has no time for a search.
  if (const Tiling whole = priced(x, x.m, x.n, x.terms, false);
      x.terms <= x.capacity && whole.spectra() <= spectra && whole.spectra() * x.bytes <= far_bytes / 4)
    return whole;
  const Tiling first = best_unswapped(x, spectra);
  Tiling second =
      best_unswapped({x.n, x.m, x.terms, x.capacity, x.bytes, x.sums_lazily, x.b_kept, x.a_kept}, spectra);
  second.swapped = true;
  const auto rank = [spectra](const Tiling& t) { return std::pair(std::max(t.spectra(), spectra), t.price); };
  return rank(second) < rank(first) ? second : first;
}

}  // namespace mulacc
