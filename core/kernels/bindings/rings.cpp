#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "rings/binary.hpp"
#include "rings/extension.hpp"
#include "rings/wide.hpp"

using namespace mulacc;

MULACC_BINDINGS(rings) {
  nb::class_<BitRing, WordRing>(m, "BitRing").def(nb::init<>());
  nb::class_<BinaryRing, Ring>(m, "BinaryRing").def(nb::init<int, const Scalar&>());
  nb::class_<WideRing, Ring>(m, "WideRing").def_static("make", WideRing::make);
  nb::class_<ExtensionRing, Ring>(m, "ExtensionRing")
      .def(nb::init<const Ring&, const Scalar&, const std::vector<Scalar>&, const Scalar&>(),
           nb::keep_alive<1, 2>());
}
