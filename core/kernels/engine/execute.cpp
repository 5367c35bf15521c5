#include "engine/execute.hpp"

#include <mutex>
#include <tuple>

#include "engine/steps.hpp"

namespace mulacc {
namespace {

void scale_part(const Ring& ring, const View& c, const Scalar& by, Part part, Run& run) {
  if (part == Part::whole) return steps::scale(ring, c, by, run);
  for (Index i = 0; i < c.rows; ++i)
    steps::scale(ring, part == Part::lower ? c.row(i).slice(0, i + 1) : c.row(i).from(i), by, run);
}

}  // namespace

Operand flattened(const Operand& given) {
  Operand operand = moved(given, given.first.data);
  View& view = operand.first;
  while (operand.axes > 0) {
    const Index length = operand.shape[operand.axes - 1], stride = operand.strides[operand.axes - 1];
    if (view.rows == 1) view.row_stride = stride;
    if (stride != view.rows * view.row_stride) break;
    view.rows *= length, --operand.axes;
  }
  return operand;
}

Operand moved(const Operand& operand, std::byte* data) {
  Operand copy;
  copy.first = operand.first, copy.first.data = data, copy.axes = operand.axes;
  for (int axis = 0; axis < operand.axes; ++axis)
    copy.shape[axis] = operand.shape[axis], copy.strides[axis] = operand.strides[axis];
  return copy;
}

std::optional<Index> find_fault(const Ring& ring, const Operand& operand, Run& run) {
  const Operand flat = flattened(operand);
  if (flat.first.empty()) return {};
  std::optional<Position> first;
  std::mutex found;
  for (Index item = 0, size = flat.size(); item < size && !run.stopped(); ++item) {
    const View view = flat[item];
    steps::in_pieces(view, run, [&](Index row, Index col, Index rows, Index cols, Run&) {
      const std::optional<Position> inside = ring.find_invalid(view.block(row, col, rows, cols));
      if (!inside) return;
      const Position place{row + inside->row, col + inside->col};
      const std::lock_guard lock(found);
      if (!first || std::tie(place.row, place.col) < std::tie(first->row, first->col)) first = place;
    });
    if (first) return (item * view.rows + first->row) * view.cols + first->col;
  }
  return {};
}

void execute(const Kernel& kernel, const Operand& c, const Operand& a, const Operand& b, const Scalar& alpha,
             const Scalar& beta, Part part, Index reach, Run& run) {
  if (c.first.empty() || run.stopped()) return;
  if (beta != Scalar(1)) {
    const Operand all = part == Part::whole ? flattened(c) : c;
    for (Index i = 0, size = all.size(); i < size; ++i) scale_part(kernel.ring, all[i], beta, part, run);
  }
  Operand reached = moved(c, c.first.data);
  reached.first.cols = reach;
  if (a.first.empty() || b.first.empty() || alpha == Scalar(0)) return;
  const Batch batch(reached, a, b);
  const Index size = batch.size();
  if (part == Part::whole && size > 1) return kernel.accumulate_batch(batch, alpha, run);
  for (Index i = 0; i < size; ++i) {
    const Run::Stage stage(run, i, size);
    const Batch::Item item = batch[i];
    kernel.accumulate_part(part, item.c, item.a, item.b, alpha, run);
  }
}

}  // namespace mulacc
