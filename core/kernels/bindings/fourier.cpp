#include "domains/fourier/fourier.hpp"

#include "bindings/bindings.hpp"

using namespace mulacc;
using namespace mulacc::fourier;

MULACC_BINDINGS(fourier) {
  nb::class_<Tree>(m, "Tree").def(
      nb::init<const Ring&, int, const Scalar&, const Scalar&, bool, const Scalar&>(),
      nb::keep_alive<1, 2>());
  nb::class_<Fourier, Kernel>(m, "Fourier")
      .def(nb::init<const Ring&, const Tree&, bool, const Scalar&>(), nb::keep_alive<1, 2>(),
           nb::keep_alive<1, 3>())
      .def(nb::init<const Tree&, bool, const elementwise::Strips&, int>(), nb::keep_alive<1, 2>(),
           nb::keep_alive<1, 4>());
}
