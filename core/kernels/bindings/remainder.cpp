#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "remainder/remainder.hpp"
#include "remainder/series.hpp"
#include "remainder/tabled.hpp"
#include "remainder/toeplitz.hpp"
#include "remainder/wrapped.hpp"

using namespace mulacc;

namespace {

using Ladder = std::vector<std::pair<Index, const Kernel*>>;

Windows windows_of(const Ladder& ladder, const View& element, Index piece) {
  std::vector<Rung> rungs;
  for (const auto& [length, kernel] : ladder) rungs.push_back({length, kernel});
  return {std::move(rungs), element, piece};
}

void make_pieced_window(PiecedWindow* self, const Ladder& ladder, nb::handle sample, bool limb_axis,
                        Index piece, Index shift) {
  const View element = Buffer(sample, 1, limb_axis, true).operand.first;
  new (self) PiecedWindow(ladder.at(0).second->ring, windows_of(ladder, element, piece), shift);
}

// `sample` is an array of the field's own storage: the divisor's coefficients, if `general`.
void make_remainder(Remainder* self, const Ladder& ladder, const Kernel* core, nb::handle sample,
                    bool limb_axis, bool general, Index degree, const Scalar& z, Index piece,
                    Remainder::Shortening shortening, bool holds_quotient) {
  const View view = Buffer(sample, 1, limb_axis, true).operand.first;
  new (self) Remainder(ladder.at(0).second->ring, windows_of(ladder, view, piece), core, view,
                       {degree, z, general ? std::optional(view) : std::nullopt}, shortening, holds_quotient);
}

}  // namespace

MULACC_BINDINGS(remainder) {
  m.attr("TEMPORARY_STACK_BYTES") = Temporary::stack_bytes;

  nb::enum_<Remainder::Shortening>(m, "Shortening")
      .value("none", Remainder::Shortening::none)
      .value("temporary", Remainder::Shortening::temporary)
      .value("over_place", Remainder::Shortening::over_place);
  nb::class_<Remainder, Kernel>(m, "Remainder")
      .def("__init__", make_remainder, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(),
           nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::keep_alive<1, 2>(),
           nb::keep_alive<1, 3>(), nb::keep_alive<1, 4>());

  nb::class_<PiecedWindow, Kernel>(m, "PiecedWindow")
      .def("__init__", make_pieced_window, nb::keep_alive<1, 2>());
  nb::class_<FoldedWindow, Kernel>(m, "FoldedWindow")
      .def(nb::init<const transforms::InterpolatedFolding&, Index>(), nb::keep_alive<1, 2>());
  nb::class_<ToeplitzMatrix, Kernel>(m, "ToeplitzMatrix")
      .def(nb::init<const Kernel&>(), nb::keep_alive<1, 2>());
  nb::class_<ShortSeries, Kernel>(m, "ShortSeries")
      .def(nb::init<const Ring&, bool>(), nb::keep_alive<1, 2>());
  nb::class_<Addition, Kernel>(m, "Addition").def(nb::init<const Ring&>(), nb::keep_alive<1, 2>());

  nb::class_<TabledRemainder, Kernel>(m, "TabledRemainder")
      .def(
          "__init__",
          [](TabledRemainder* self, const Kernel& polynomial, const Kernel& matrix, nb::handle divisor,
             bool limb_axis, Index rows) {
            new (self)
                TabledRemainder(polynomial, matrix, Buffer(divisor, 1, limb_axis, false).operand.first, rows);
          },
          nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>());

  nb::class_<WrappedInPlace, Kernel>(m, "WrappedInPlace")
      .def(nb::init<const Ring&, const transforms::TransformSteps&, u64>(), nb::keep_alive<1, 2>(),
           nb::keep_alive<1, 3>());
  nb::class_<WrappedFolding, Kernel>(m, "WrappedFolding")
      .def(nb::init<const transforms::Convolver&, Index, const std::vector<std::pair<u64, u64>>&>(),
           nb::keep_alive<1, 2>());
}
