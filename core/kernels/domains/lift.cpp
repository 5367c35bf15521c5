#include "domains/lift.hpp"

#include <cstring>

#include "domains/chunks.hpp"
#include "leaves/room.hpp"

namespace mulacc {
namespace {

Index aligned(Index bytes) { return round_up(bytes, Workspace::alignment); }

// The first `length` elements of a row, once they and their padding are zeros.
View cleared(const Lift& lift, const View& row, Index length) {
  std::memset(row.data, 0, lift.row_length(length) * row.element_bytes());
  return row.slice(0, length * lift.layout.spacing);
}

}  // namespace

// Part i of a group has its inputs in row i + 1, and then its product in row i.
void Lift::multiply(const View& c, const View& a, const View& b, const Scalar& alpha, const Lengths& lengths,
                    const std::vector<const Kernel*>& kernels, Index group, Run& run) const {
  const Index m = factor_length(lengths.m), n = factor_length(lengths.n), second = row_length(lengths.m);
  const Index stride = std::max(second + row_length(lengths.n), row_length(lengths.product));
  const Index bytes = (group + 1) * stride * layout.element.element_bytes();
  const bool square = lengths.only_read && transforms::same_view(a, b);
  Room room(run.workspace);
  const View rows = layout.element.like(room.take(bytes + layout.carry * c.cols), group + 1, stride);
  for (Index first = 0; first < parts; first += group) {
    const Index held = std::min(group, parts - first);
    const View x = rows.block(1, 0, held, m), y = rows.block(1, square ? 0 : second, held, n);
    split(x, a, first, run);
    if (!square) split(y, b, first, run);
    for (Index i = 0; i < held; ++i) {
      const Run::Stage stage(run, first + i, parts);
      const View z = cleared(*this, rows.row(i), lengths.product);
      kernels[first + i]->accumulate(z, x.row(i), y.row(i), scale(first + i), run);
      if (run.stopped()) return;
    }
    join(c, rows.block(0, 0, held, c.cols * layout.spacing), first, rows.data + bytes, alpha, run);
  }
}

LiftedDomain::LiftedDomain(const Lift& lift, const std::vector<const Domain*>& domains, Index group,
                           Index length, Index capacity)
    : Domain(lift.ring, length, lift.parts * domains.at(0)->bytes, std::min(capacity, domains[0]->capacity),
             aligned((group + 1) * lift.row_length(length) * lift.layout.element.element_bytes()) +
                 aligned(lift.layout.carry * length) + domains[0]->scratch),
      lift_(lift),
      parts_(domains.begin(), domains.end()),
      group_(group) {}

View LiftedDomain::take_rows(Scratch& scratch, Index coefficients) const {
  const View& element = lift_.layout.element;
  const Index stride = lift_.row_length(coefficients);
  return element.like(scratch.take((group_ + 1) * stride * element.element_bytes()), group_ + 1, stride);
}

void LiftedDomain::forward(std::byte* x, const View& a, Run& run) const {
  Scratch scratch(run.workspace);
  const View rows = take_rows(scratch, a.cols);
  for (Index first = 0; first < lift_.parts; first += group_) {
    const View held = rows.block(0, 0, std::min(group_, lift_.parts - first), lift_.factor_length(a.cols));
    lift_.split(held, a, first, run);
    for (Index i = 0; i < held.rows; ++i, x += part(0).bytes) part(first + i).forward(x, held.row(i), run);
  }
}

void LiftedDomain::multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                                Run& run) const {
  for (Index i = 0, at = 0; i < lift_.parts; ++i, at += part(0).bytes)
    part(i).multiply_add(sum + at, x + at, y + at, keep, run);
}

void LiftedDomain::multiply_matrices(const SpectrumProduct& product, Run& run) const {
  for (Index i = 0; i < lift_.parts; ++i) part(i).multiply_matrices(product.from(i * part(0).bytes), run);
}

void LiftedDomain::add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const {
  Scratch scratch(run.workspace);
  const View rows = take_rows(scratch, c.cols);
  std::byte* carry = scratch.take(lift_.layout.carry * c.cols);
  for (Index first = 0; first < lift_.parts; first += group_) {
    const View held = rows.block(0, 0, std::min(group_, lift_.parts - first), c.cols * lift_.layout.spacing);
    for (Index i = 0; i < held.rows; ++i, sum += part(0).bytes)
      part(first + i).add_inverse(cleared(lift_, held.row(i), c.cols), sum, lift_.scale(first + i), run);
    if (run.stopped()) return;
    lift_.join(c, held, first, carry, alpha, run);
  }
}

void LiftedDomain::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                              Run& run) const {
  lift_.multiply(c, a, b, alpha, {a.cols, b.cols, c.cols, true}, parts_, group_, run);
}

}  // namespace mulacc
