#include <nanobind/stl/shared_ptr.h>

#include "bindings/bindings.hpp"
#include "elementwise/kernels.hpp"
#include "products/columns.hpp"

using namespace mulacc;
using namespace mulacc::elementwise;

MULACC_BINDINGS(elementwise) {
  const nb::keep_alive<1, 2> keep_first;

  nb::class_<Strips>(m, "Strips").def_static("of", Strips::of, nb::keep_alive<0, 1>());
  m.attr("MOST_PLANES") = Strips::most_planes;
  nb::class_<Products, Kernel>(m, "Products").def(nb::init<const Strips&, bool>(), keep_first);
  nb::class_<Horner, Kernel>(m, "Horner").def(nb::init<const Strips&>(), keep_first);
  nb::class_<Powers, Kernel>(m, "Powers").def(nb::init<const Strips&>(), keep_first);
  nb::class_<Reciprocals, Kernel>(m, "Reciprocals").def(nb::init<const Strips&, Index, bool>(), keep_first);
  nb::exception<NoUnit>(m, "NoUnit", PyExc_ArithmeticError);

  using transforms::ColumnDomain;
  nb::class_<ColumnDomain, Domain>(m, "ColumnDomain")
      .def(nb::init<const Strips&, const transforms::Convolver&, Index, u64, Index>(), keep_first,
           nb::keep_alive<1, 3>());
  nb::class_<transforms::ColumnFolding, Kernel>(m, "ColumnFolding")
      .def(nb::init<const ColumnDomain&, Index>(), keep_first);
}
