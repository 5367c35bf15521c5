#include <nanobind/stl/pair.h>
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "leaves/room.hpp"
#include "rings/binary.hpp"
#include "rings/extension.hpp"
#include "rings/extension_matrix.hpp"
#include "rings/wide.hpp"
#include "transforms/lifted_steps.hpp"
#include "transforms/lifts.hpp"
#include "transforms/planes.hpp"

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
      .def(nb::init<const Ring&, const Scalar&, const std::vector<Scalar>&, const Scalar&>(),
           nb::keep_alive<1, 2>())
      .def("convert", convert);

  nb::class_<ExtensionMatrix, Kernel>(m, "PlanarMatrix")
      .def(nb::init<const ExtensionRing&, const Kernel&, Index>(), nb::keep_alive<1, 2>(),
           nb::keep_alive<1, 3>());

  nb::class_<Lift::Pieces>(m, "Pieces")
      .def("__init__", [](Lift::Pieces* self, Index longer,
                          Index shorter) { new (self) Lift::Pieces{longer, shorter, nullptr, 0}; })
      .def(nb::init<Index, Index, const Kernel*, Index>(), nb::keep_alive<1, 4>());
  nb::class_<Kronecker, Kernel>(m, "Kronecker")
      .def(nb::init<const Ring&, const ExtensionRing&, const Kernel&, const Lift::Pieces&>(),
           nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(), nb::keep_alive<1, 4>(), nb::keep_alive<1, 5>());
  nb::class_<PlanesAtPoints, Kernel>(m, "PlanesAtPoints")
      .def(nb::init<const ExtensionRing&, const Kernel&, std::vector<PlanesAtPoints::Point>,
                    const Lift::Pieces&, bool>(),
           nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(), nb::keep_alive<1, 5>());
  using Prime = WideMultiPrime::Prime;
  nb::class_<Prime>(m, "Prime").def(nb::init<const Kernel*, u64, u64, Scalar>(), nb::keep_alive<1, 2>());
  nb::class_<WideMultiPrime, Kernel>(m, "WideMultiPrime")
      .def(nb::init<const WideRing&, std::vector<Prime>, const Scalar&, Index, const Lift::Pieces&, bool>(),
           nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(), nb::keep_alive<1, 6>());
  m.attr("LARGEST_GROUP") = WideMultiPrime::largest_group;
  // Made by a function, because the submodule that defines its base comes later.
  m.def(
      "lifted_steps",
      [](const transforms::TransformSteps& passes, const Kernel& inner, Index leaf, Index bytes) {
        return std::unique_ptr<transforms::TransformSteps>(new LiftedSteps(passes, inner, leaf, bytes));
      },
      nb::keep_alive<0, 1>(), nb::keep_alive<0, 2>());
  m.attr("FRAME_BYTES") = Room::frame_bytes;
}
