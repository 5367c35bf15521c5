#include "bindings/bindings.hpp"
#include "in_place/additive/additive_domain.hpp"
#include "in_place/additive/additive_fft.hpp"

using namespace mulacc;
using namespace mulacc::additive;

MULACC_BINDINGS(additive) {
  nb::enum_<Inputs>(m, "Inputs")
      .value("in_c", Inputs::in_c)
      .value("copied", Inputs::copied)
      .value("borrowed", Inputs::borrowed);
  nb::class_<RowShape>(m, "RowShape").def(nb::init<int, int>());
  nb::class_<AdditiveFft::Lengths>(m, "Lengths").def(nb::init<Index, Index>());
  nb::class_<AdditiveFft, Kernel>(m, "AdditiveFft")
      .def(nb::init<const Ring&, const Scalar&, const RowShape&, Inputs, const AdditiveFft::Lengths&>(),
           nb::keep_alive<1, 2>());
  m.def("workspace_bytes", AdditiveFft::bytes);
  nb::class_<AdditiveDomain, Domain>(m, "AdditiveDomain")
      .def(nb::init<const Ring&, const Scalar&, const RowShape&>(), nb::keep_alive<1, 2>())
      .def_static("spectrum_bytes", AdditiveDomain::spectrum_bytes)
      .def_static("scratch_bytes", AdditiveDomain::scratch_bytes);
}
