#include "bindings/process.hpp"
#include "elimination/base.hpp"

using namespace mulacc;
using namespace mulacc::elimination;

namespace {

// Each array of indices is a plain one of `int64`.
std::span<Index> indices(const Buffer& buffer) {
  return {buffer.operand.first.as<Index>(), size_t(buffer.operand.first.cols)};
}

nb::object reduce(const Kernel& leaf, nb::handle a, Index top, Index count, Index first, nb::handle numbers,
                  nb::handle places, nb::handle right, nb::handle det, bool limb_axis, Index workspace,
                  int threads, Control& control) {
  const Buffer x(a, 2, limb_axis, true), y(right, 2, limb_axis, true), product(det, 1, limb_axis, true);
  const Buffer by_place(numbers, 1, false, true), by_number(places, 1, false, true);
  const Columns columns{indices(by_place).data(), indices(by_number).data()};
  Index rank = 0;
  const nb::object tallies = run_tallied(workspace, threads, control, [&](Run& run) {
    rank = reduce_rows(leaf, x.operand.first, top, count, first, columns, y.operand.first,
                       product.operand.first, run);
  });
  return nb::make_tuple(rank, tallies);
}

nb::object multiply(const Kernel& leaf, nb::handle t, nb::handle x, bool limb_axis, Index workspace,
                    int threads, Control& control) {
  const Buffer left(t, 2, limb_axis, false), right(x, 2, limb_axis, true);
  return run_tallied(workspace, threads, control, [&](Run& run) {
    multiply_in_place(leaf, left.operand.first, right.operand.first, run);
  });
}

void swap(nb::handle x, nb::handle pairs, bool limb_axis) {
  const Buffer matrix(x, 2, limb_axis, true), list(pairs, 1, false, false);
  const Unlocked unlocked;
  swap_columns(matrix.operand.first, indices(list));
}

}  // namespace

MULACC_BINDINGS(elimination) {
  m.attr("STRIP_BYTES") = strip_bytes;
  m.def("most_rows", most_rows);
  m.def("reduce_rows", reduce);
  m.def("multiply_in_place", multiply);
  m.def("swap_columns", swap);

  using Gives = SmallElimination::Gives;
  nb::enum_<Gives>(m, "Gives")
      .value("inverse", Gives::inverse)
      .value("solution", Gives::solution)
      .value("determinant", Gives::determinant);
  nb::class_<SmallElimination, Kernel>(m, "SmallElimination")
      .def(nb::init<const Kernel&, Gives>(), nb::keep_alive<1, 2>());
}
