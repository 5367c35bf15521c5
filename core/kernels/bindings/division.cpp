#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/process.hpp"
#include "division/euclid.hpp"
#include "division/power.hpp"

using namespace mulacc;
using namespace mulacc::division;

namespace {

View polynomial(nb::handle array, bool limb_axis) { return Buffer(array, 1, limb_axis, false).operand.first; }

void make_ladder(Ladder* self, const Kernel& leaf, Index classical,
                 const std::vector<std::tuple<Index, const Kernel*, bool>>& given, nb::handle sample,
                 bool limb_axis) {
  std::vector<Ladder::Rung> rungs;
  for (const auto& [length, kernel, cyclic] : given) rungs.push_back({length, kernel, cyclic});
  new (self) Ladder(leaf, classical, std::move(rungs), polynomial(sample, limb_axis));
}

nb::object run_euclid(const Ring& ring, nb::handle remainders, nb::handle cofactors, bool limb_axis,
                      Index length, Index scaled, Control& control) {
  const Buffer pair(remainders, 1, limb_axis, true), matrix(cofactors, 2, limb_axis, true);
  return run_tallied(0, 1, control, [&](Run& run) {
    const auto row = [&](Index i) { return Row{pair.operand[i], matrix.operand[i]}; };
    for (Index i = 0; i < pair.operand.size(); i += 2) euclid(ring, row(i), row(i + 1), length, scaled, run);
  });
}

}  // namespace

MULACC_BINDINGS(division) {
  const nb::keep_alive<1, 2> keep_first;
  const nb::keep_alive<1, 3> keep_second;
  const nb::keep_alive<1, 4> keep_third;

  m.attr("LEAST_BLOCK_BOUND") = Divider::least_block_bound;
  m.attr("STRETCH") = Divider::stretch;
  m.def("length_of", [](nb::handle x, bool limb_axis) {
    return trimmed(Buffer(x, Buffer::any_rank, limb_axis, false).operand.first).cols;
  });
  m.def("sparse_terms", [](nb::handle x, bool limb_axis) {
    const std::optional<Terms> terms = Terms::of(polynomial(x, limb_axis));
    return terms ? std::optional(terms->count) : std::nullopt;
  });
  m.def("euclid", run_euclid);

  nb::class_<Ladder, Kernel>(m, "Ladder").def("__init__", make_ladder, keep_first, keep_third);
  nb::class_<KeptDivider>(m, "KeptDivider")
      .def(
          "__init__",
          [](KeptDivider* self, const Ladder& ladder, nb::handle divisor, bool limb_axis) {
            new (self) KeptDivider(ladder, polynomial(divisor, limb_axis));
          },
          keep_first, keep_second)
      .def_prop_ro("nbytes", [](const KeptDivider& kept) { return kept.bytes(true); })
      .def("prepare", [](KeptDivider& kept, Index workspace, int threads, Control& control) {
        return run_tallied(workspace, threads, control, [&](Run& run) { kept.prepare(run); });
      });
  nb::class_<Means>(m, "Means")
      .def(nb::init<const Ladder&, const KeptDivider*, Index>(), nb::arg(), nb::arg().none(), nb::arg(),
           keep_first, keep_second);

  nb::class_<Division, Kernel>(m, "Division").def(nb::init<const Means&, bool>(), keep_first);
  nb::class_<Reduction, Kernel>(m, "Reduction").def(nb::init<const Means&>(), keep_first);
  nb::class_<ReducedProduct, Kernel>(m, "ReducedProduct")
      .def(
          "__init__",
          [](ReducedProduct* self, const Means& means, const Kernel& product, nb::handle divisor,
             bool limb_axis) { new (self) ReducedProduct(means, product, polynomial(divisor, limb_axis)); },
          keep_first, keep_second, keep_third);
  nb::class_<Power, Kernel>(m, "Power")
      .def(
          "__init__",
          [](Power* self, const Means& means, const Kernel& product, bool wraps, nb::bytes exponent) {
            new (self)
                Power(means, product, wraps, {static_cast<const u8*>(exponent.data()), exponent.size()});
          },
          keep_first, keep_second, keep_third);
}
