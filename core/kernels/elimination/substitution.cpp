#include "elimination/substitution.hpp"

#include "elimination/base.hpp"
#include "elimination/views.hpp"

namespace mulacc::elimination {
namespace {

void start(const View& x, const View& b) {
  if (x.data != b.data) copy(x.block(0, 0, b.rows, b.cols), b);
}

}  // namespace

void Substitution::accumulate(const View& c, const View&, const View& b, const Scalar&, Run& run) const {
  start(c, b), solve(c, 0, c.cols, run);
}

void Substitution::accumulate_batch(const Batch& batch, const Scalar&, Run& run) const {
  const View& shape = batch.c().first;
  const Index size = batch.size(), k = shape.cols, group = std::clamp<Index>(most_columns_ / k, 1, size);
  Scratch scratch(run.workspace);
  std::byte* const memory =
      group > 1 ? scratch.take(shape.rows * group * k * std::max<Index>(shape.element_bytes(), 1)) : nullptr;
  for (Index first = 0; first < size && !run.stopped(); first += group) {
    const Index count = std::min(group, size - first);
    const Run::Stage stage(run, double(first) / double(size), double(first + count) / double(size));
    const View x = memory ? unpacked_like(shape, memory, shape.rows, count * k) : batch[first].c;
    if (memory) clear(x);
    for (Index i = 0; i < count; ++i) start(x.slice(i * k, k), batch[first + i].b);
    solve(x, first, k, run);
    for (Index i = 0; i < count && memory; ++i) copy(batch[first + i].c, x.slice(i * k, k));
  }
}

void Substitution::solve(const View& x, Index first, Index columns, Run& run) const {
  const Scalar minus = ring.negative(1);
  for (Index i = 0, size = std::ssize(operations_); i < size && !run.stopped(); ++i) {
    const Run::Stage stage(run, i, size);
    const auto& [kind, row, count, source, col, depth, product] = operations_[i];
    const View rows = x.block(row, 0, count, x.cols), factor = factors_.block(row, col, count, depth);
    switch (kind) {
      case RowOperation::Kind::subtract:
        product->accumulate(rows, factor, x.block(source, 0, depth, x.cols), minus, run);
        break;
      case RowOperation::Kind::multiply:
        multiply_in_place(*product, factor, rows, run);
        break;
      case RowOperation::Kind::swap:
        swap(rows, x.block(source, 0, count, x.cols));
        break;
      case RowOperation::Kind::vanish:
        if (is_zero(rows)) break;
        for (Index item = 0;; ++item)
          if (!is_zero(rows.slice(item * columns, columns))) throw Declined(first + item);
    }
  }
}

}  // namespace mulacc::elimination
