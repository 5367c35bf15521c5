#include "domains/fourier/fourier.hpp"

#include "bindings/bindings.hpp"

using namespace mulacc;
using namespace mulacc::fourier;

MULACC_BINDINGS(fourier) {
  nb::class_<Tree>(m, "Tree").def(
      nb::init<const Ring&, int, const Scalar&, const Scalar&, bool, const Scalar&>(),
      nb::keep_alive<1, 2>());
  nb::class_<Fourier, Kernel>(m, "Fourier")
      .def(
          "__init__",
          [](Fourier* self, const Tree& tree, bool bit_reversed, const Scalar& largest, int width,
             int limbs) {
            View element;
            element.width = u8(width), element.limbs = limbs;
            new (self) Fourier(tree, bit_reversed, largest, element);
          },
          nb::keep_alive<1, 2>());
}
