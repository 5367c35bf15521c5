#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "in_place/lifted_steps.hpp"
#include "leaves/room.hpp"
#include "rings/binary.hpp"
#include "rings/extension.hpp"
#include "rings/extension_matrix.hpp"
#include "rings/wide.hpp"

using namespace mulacc;

namespace {

// Between a row of elements and a matrix with a row for each power of x. Each has a last axis of limbs.
void convert(const ExtensionRing& field, nb::handle elements, nb::handle coefficients, bool packing) {
  const Buffer row(elements, 1, true, packing), matrix(coefficients, 2, true, !packing);
  if (packing) return field.gather(matrix.operand.first, row.operand.first);
  field.spread(row.operand.first, matrix.operand.first);
}

}  // namespace

MULACC_BINDINGS(rings) {
  nb::class_<BitRing, WordRing>(m, "BitRing").def(nb::init<>());
  nb::class_<BinaryRing, Ring>(m, "BinaryRing").def(nb::init<int, const Scalar&>());
  nb::class_<WideRing, Ring>(m, "WideRing").def_static("make", WideRing::make);
  nb::class_<ExtensionRing, Ring>(m, "ExtensionRing")
      .def(nb::init<const Ring&, const Scalar&, const std::vector<Scalar>&, const Scalar&, bool>(),
           nb::keep_alive<1, 2>())
      .def("convert", convert);

  nb::class_<ExtensionMatrix, Kernel>(m, "PlanarMatrix")
      .def(nb::init<const ExtensionRing&, const Kernel&, Index>(), nb::keep_alive<1, 2>(),
           nb::keep_alive<1, 3>());

  // Made by a function, because the submodule that defines its base comes later.
  m.def(
      "lifted_steps",
      [](const transforms::TransformSteps& passes, const Kernel& inner, Index leaf, Index bytes) {
        return std::unique_ptr<transforms::TransformSteps>(new LiftedSteps(passes, inner, leaf, bytes));
      },
      nb::keep_alive<0, 1>(), nb::keep_alive<0, 2>());
  m.attr("FRAME_BYTES") = Room::frame_bytes;
}
