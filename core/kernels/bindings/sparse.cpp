#include "bindings/bindings.hpp"
#include "sparse/product.hpp"

using namespace mulacc;

namespace {

View numbers(nb::handle array) { return Buffer(array, 1, false, false).operand.first; }

void make_pattern(Pattern* self, Index rows, Index cols, Grouping grouping, nb::handle starts,
                  nb::handle indices, nb::handle order) {
  new (self) Pattern{rows, cols, grouping, numbers(starts), numbers(indices), {}};
  if (!order.is_none()) self->order = numbers(order);
}

}  // namespace

MULACC_BINDINGS(sparse) {
  nb::enum_<Grouping>(m, "Grouping")
      .value("rows", Grouping::rows)
      .value("columns", Grouping::columns)
      .value("none", Grouping::none);
  nb::class_<Pattern>(m, "Pattern")
      .def("__init__", make_pattern, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(),
           nb::keep_alive<1, 5>(), nb::keep_alive<1, 6>(), nb::keep_alive<1, 7>())
      .def("is_sound", &Pattern::is_sound);
  nb::class_<SparseByDense, Kernel>(m, "SparseByDense")
      .def(nb::init<const Ring&, const Pattern&>(), nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>());
  nb::class_<SparseEntries, Kernel>(m, "SparseEntries")
      .def(nb::init<const Ring&, const Pattern&>(), nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>());
  nb::class_<SparseBySparse, Kernel>(m, "SparseBySparse")
      .def(nb::init<const Ring&, const Pattern&, const Pattern&>(), nb::keep_alive<1, 2>(),
           nb::keep_alive<1, 3>(), nb::keep_alive<1, 4>());
}
