#include "rings/extension_matrix.hpp"

#include <cmath>

#include "engine/classical.hpp"
#include "leaves/room.hpp"

namespace mulacc {
namespace {

// One row of `count` matrices that lie side by side, as a matrix with a row for each.
View stacked(View row, Index count) {
  row.rows = count, row.cols /= count, row.row_stride = row.cols * row.col_stride;
  return row;
}

}  // namespace

void ExtensionMatrix::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                 Run& run) const {
  if (c.cols < 8 && c.rows > c.cols)
    return accumulate(c.transposed(), b.transposed(), a.transposed(), alpha, run);
  // The operations are counted in GF(p^k), not in the prime field.
  const Counts before = run.counts;
  in_slabs(
      c, a, b, 2e7 / (field_.degree * field_.degree * field_.digit_bytes()), 16, run,
      [&](const View& z, const View& x, const View& y, Run& worker) { multiply(z, x, y, alpha, worker); });
  run.counts = before;
  tally_classical(ring, c.size() * a.cols, c.size(), alpha, run);
}

View ExtensionMatrix::side_by_side(const View& x, std::byte* memory) const {
  const View coefficients = field_.base_matrix(memory, x.rows, x.cols * field_.degree);
  for (Index i = 0; i < x.rows; ++i) field_.spread(x.row(i), stacked(coefficients.row(i), field_.degree));
  return coefficients;
}

// The matrices of each power of x lie side by side. Matrix d of a times all those of b goes into matrices
// d to d + k - 1 of the sums.
void ExtensionMatrix::multiply(const View& c, const View& a, const View& b, const Scalar& alpha,
                               Run& run) const {
  const Index k = field_.degree, element = k * field_.digit_bytes();
  Room room(run.workspace);
  // A square tile takes the space of four elements for each of its own. A thin one can be longer.
  const Index area = std::max(Room::frame_bytes, std::min(bytes_, room.capacity())) / (4 * element);
  const Index mc = even_piece(c.rows, Index(std::sqrt(area)));
  const Index kc = even_piece(a.cols, area / std::max(mc, std::min(c.cols, Index(std::sqrt(area)))));
  const Index nc = even_piece(c.cols, area / std::max(mc, kc));
  std::byte* left = room.take((mc * kc + kc * nc + 2 * mc * nc) * element);
  std::byte *right = left + mc * kc * element, *totals = right + kc * nc * element;
  const Index across = ceil_div(c.cols, nc), tiles = ceil_div(c.rows, mc) * across;
  for (Index tile = 0; tile < tiles; ++tile) {
    const Index i = tile / across * mc, j = tile % across * nc;
    const Index m = std::min(mc, c.rows - i), n = std::min(nc, c.cols - j);
    const View sums = field_.base_matrix(totals, m, (2 * k - 1) * n);
    std::fill_n(totals, sums.size() * field_.digit_bytes(), std::byte{});
    for (Index t = 0; t < a.cols; t += kc) {
      const Index depth = std::min(kc, a.cols - t);
      const View x = side_by_side(a.block(i, t, m, depth), left),
                 y = side_by_side(b.block(t, j, depth, n), right);
      const Run::Stage stage(run, double(tile) / double(tiles), double(tile) / double(tiles));
      for (Index d = 0; d < k; ++d)
        inner_.accumulate(sums.slice(d * n, k * n), x.slice(d * depth, depth), y, 1, run);
      if (run.stopped()) return;
    }
    for (Index r = 0; r < m; ++r)
      field_.deliver(c.block(i + r, j, 1, n), stacked(sums.row(r), 2 * k - 1), alpha);
    run.report(double(tile + 1) / double(tiles));
  }
}

}  // namespace mulacc
