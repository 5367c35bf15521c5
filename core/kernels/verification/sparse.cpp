#include "verification/sparse.hpp"

namespace mulacc::verification {

void SparseCheck::walk(Pass& pass) const {
  pass.for_each_group([&](const Pass::Group& group) {
    const Index width = std::min(group.c.cols, pass.piece()), height = pass.piece() / width;
    for (Index i = 0; i < group.c.rows; i += height)
      for (Index j = 0; j < group.c.cols && !pass.run.stopped(); j += width) {
        const View c =
            group.c.block(i, j, std::min(height, group.c.rows - i), std::min(width, group.c.cols - j));
        const auto products = [&](const View& z) {
          for (Index term = 0; term < group.count; ++term) add_terms(z, i, j, group[term], pass.run);
        };
        const View image = pass.image(
            c.rows, c.cols, [&](const View& z) { copy(z, c); }, products);
        // Outside the part, c stays as it is.
        for (Index row = 0; row < c.rows && part_ != Part::whole; ++row) {
          const Index edge = std::clamp<Index>(i + row - j + (part_ == Part::lower), 0, c.cols);
          const auto outside = [&](const View& x) {
            return part_ == Part::lower ? x.from(edge) : x.slice(0, edge);
          };
          copy(outside(image.row(row)), outside(c.row(row)));
        }
        pass.digest.add(image);
      }
  });
}

// z gains the block of a·b that starts at row `top` and column `first`.
void SparseCheck::add_terms(const View& z, Index top, Index first, const Batch::Item& item, Run& run) const {
  const auto add = [&](Index row, Index inner, Index k) {
    if (row < top || row >= top + z.rows) return;
    const View sum = z.row(row - top), factor = item.a.slice(k, 1);
    if (!right_) return plain.multiply(sum, factor, item.b.block(inner, first, 1, z.cols), run);
    right_->for_each(inner, 1, [&](Index, Index col, Index other) {
      if (col >= first && col < first + z.cols)
        plain.multiply(sum.slice(col - first, 1), factor, item.b.slice(other, 1), run);
    });
  };
  left_.by_rows() ? left_.for_each(top, z.rows, add) : left_.for_each(0, left_.lines(), add);
}

}  // namespace mulacc::verification
