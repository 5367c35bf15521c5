#include <nanobind/stl/string.h>

#include "bindings/process.hpp"
#include "elimination/base.hpp"
#include "elimination/pivoting.hpp"
#include "elimination/small.hpp"
#include "elimination/substitution.hpp"
#include "elimination/views.hpp"

using namespace mulacc;
using namespace mulacc::elimination;

namespace {

// Each array of indices is a plain one of `int64`.
std::span<Index> indices(const Buffer& buffer) {
  return {buffer.operand.first.as<Index>(), size_t(buffer.operand.first.cols)};
}

nb::object reduce(const Kernel& leaf, bool is_field, nb::handle a, Index top, Index count, Index first,
                  nb::handle numbers, nb::handle places, nb::handle det, bool limb_axis, Index workspace,
                  int threads, Control& control) {
  const Buffer x(a, 2, limb_axis, true), product(det, 1, limb_axis, true);
  const Buffer by_place(numbers, 1, false, true), by_number(places, 1, false, true);
  const Columns columns{indices(by_place).data(), indices(by_number).data()};
  std::vector<Index> sources;
  const nb::object tallies = run_tallied(workspace, threads, control, [&](Run& run) {
    sources =
        reduce_rows(leaf, is_field, x.operand.first, top, count, first, columns, product.operand.first, run);
  });
  nb::list listed;
  for (const Index source : sources) listed.append(source);
  return nb::make_tuple(listed, tallies);
}

nb::object multiply(const Kernel& leaf, nb::handle t, nb::handle x, bool limb_axis, Index workspace,
                    int threads, Control& control) {
  const Buffer left(t, 2, limb_axis, false), right(x, 2, limb_axis, true);
  return run_tallied(workspace, threads, control, [&](Run& run) {
    multiply_in_place(leaf, left.operand.first, right.operand.first, run);
  });
}

void permute(nb::handle x, nb::handle places, bool limb_axis) {
  const Buffer matrix(x, 2, limb_axis, true), list(places, 1, false, false);
  const Unlocked unlocked;
  swap_columns(matrix.operand.first, swaps_to(indices(list)));
}

nb::list listed_swaps(nb::handle places) {
  const std::vector<Index> pairs = swaps_to(indices(Buffer(places, 1, false, false)));
  nb::list listed;
  for (size_t k = 0; k < pairs.size(); k += 2) listed.append(nb::make_tuple(pairs[k], pairs[k + 1]));
  return listed;
}

void swap_blocks(nb::handle x, nb::handle y, bool limb_axis) {
  const Buffer one(x, 2, limb_axis, true), other(y, 2, limb_axis, true);
  const Unlocked unlocked;
  if (!one.operand.first.empty()) elimination::swap(one.operand.first, other.operand.first);
}

// The two have one shape.
void copy_all(nb::handle to, nb::handle from, bool limb_axis) {
  const Buffer target(to, Buffer::any_rank, limb_axis, true),
      source(from, Buffer::any_rank, limb_axis, false);
  const Unlocked unlocked;
  for (Index i = 0, size = target.operand.first.empty() ? 0 : target.operand.size(); i < size; ++i)
    copy(target.operand[i], source.operand[i]);
}

bool has_only_zeros(nb::handle x, bool limb_axis) {
  const Buffer matrices(x, Buffer::any_rank, limb_axis, false);
  const Unlocked unlocked;
  for (Index i = 0, size = matrices.operand.first.empty() ? 0 : matrices.operand.size(); i < size; ++i)
    if (!is_zero(matrices.operand[i])) return false;
  return true;
}

// Each operation is a tuple of its fields. The kernel keeps them alive, and the factors too.
void make_substitution(Substitution* self, const Ring& ring, nb::handle factors, bool limb_axis,
                       nb::list operations, Index most_columns) {
  std::vector<RowOperation> list;
  for (const nb::handle each : operations) {
    const auto size = [&](int i) { return nb::cast<Index>(each[i]); };
    list.push_back({nb::cast<RowOperation::Kind>(each[0]), size(1), size(2), size(3), size(4), size(5),
                    each[6].is_none() ? nullptr : nb::cast<const Kernel*>(each[6])});
  }
  new (self) Substitution(ring, Buffer(factors, 2, limb_axis, false).operand.first, list, most_columns);
}

}  // namespace

MULACC_BINDINGS(elimination) {
  m.attr("STRIP_BYTES") = strip_bytes;
  m.attr("SQUARE_BYTES") = square_bytes;
  m.def("most_rows", most_rows);
  m.def("reduce_rows", reduce);
  m.def("multiply_in_place", multiply);
  m.def("permute", permute);
  m.def("swaps", listed_swaps);
  m.def("swap", swap_blocks);
  m.def("copy", copy_all);
  m.def("is_zero", has_only_zeros);
  nb::exception<Declined>(m, "Declined");

  using Gives = SmallElimination::Gives;
  nb::enum_<Gives>(m, "Gives")
      .value("rank", Gives::rank)
      .value("determinant", Gives::determinant)
      .value("echelon_form", Gives::echelon_form)
      .value("inverse", Gives::inverse)
      .value("solution", Gives::solution)
      .value("null_space", Gives::null_space)
      .value("power", Gives::power);
  nb::class_<SmallElimination, Kernel>(m, "SmallElimination")
      .def(nb::init<const Kernel&, Gives, bool, int, int, std::string>(), nb::keep_alive<1, 2>());

  using Kind = RowOperation::Kind;
  nb::enum_<Kind>(m, "RowOperation")
      .value("subtract", Kind::subtract)
      .value("multiply", Kind::multiply)
      .value("swap", Kind::swap)
      .value("vanish", Kind::vanish);
  nb::class_<Substitution, Kernel>(m, "Substitution")
      .def("__init__", make_substitution, nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(),
           nb::keep_alive<1, 5>());
}
