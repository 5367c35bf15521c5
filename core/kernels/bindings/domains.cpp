#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "domains/complex_fft.hpp"
#include "domains/kronecker.hpp"
#include "domains/points.hpp"
#include "domains/residues.hpp"
#include "domains/short_ntt.hpp"
#include "domains/word_domain.hpp"
#include "products/by_coefficients.hpp"
#include "products/lifted.hpp"
#include "products/sums.hpp"
#include "products/tiling.hpp"

using namespace mulacc;
using namespace mulacc::transforms;

MULACC_BINDINGS(domains) {
  const nb::keep_alive<1, 2> keep_first;
  const nb::keep_alive<1, 3> keep_second;

  m.attr("STACK_BYTES") = Domain::stack_bytes;
  m.attr("VALUE_PADDING") = ValueDomain::padding;
  m.attr("LARGEST_GROUP") = Lift::largest_group;
  m.attr("MOST_COMPLEX_BLOCKS") = most_complex_blocks;
  m.def("grain", [](Index word_bytes) { return active_backend().grains[word_bytes == 8]; });
  m.def("largest_complex_norm", largest_complex_norm);
  m.def("pair_bytes", pair_bytes);

  nb::class_<CrtPrime>(m, "CrtPrime").def(nb::init<u64, u64, const Scalar&>());
  nb::class_<Crt>(m, "Crt").def(nb::init<std::vector<CrtPrime>, const Scalar&>());
  nb::class_<Convolver>(m, "Convolver")
      .def(nb::init<const WordRing&, const Crt&, bool>(), keep_first)
      .def(nb::init<const WordRing&>(), keep_first);

  nb::class_<Lift>(m, "Lift");
  nb::class_<Kronecker, Lift>(m, "Kronecker")
      .def(nb::init<const Ring&, const ExtensionRing&>(), keep_first, keep_second);
  nb::class_<Points, Lift>(m, "Points")
      .def(nb::init<const ExtensionRing&, const std::vector<Points::Point>&>(), keep_first);
  nb::class_<Residues, Lift>(m, "Residues").def(nb::init<const WideRing&, const Crt&>(), keep_first);

  nb::class_<Domain, Kernel>(m, "Domain").def_ro("bytes", &Domain::bytes);
  nb::class_<WordDomain, Domain>(m, "WordDomain")
      .def(nb::init<const Convolver&, Index, u64, Index>(), keep_first);
  nb::class_<ValueDomain, Domain>(m, "ValueDomain")
      .def(nb::init<const Convolver&, Index, u64, Index>(), keep_first);
  nb::class_<LiftedDomain, Domain>(m, "LiftedDomain")
      .def(nb::init<const Lift&, const std::vector<const Domain*>&, Index, Index, Index>(), keep_first,
           keep_second);
  m.def("takes_short_lanes", [](u64 prime, Index size) {
    return prime <= ShortNtts::largest_prime && active_short_ntts().shortest <= size &&
           size <= ShortNtts::longest;
  });
  // Shared, since nanobind would free a unique one without the alignment of its vectors.
  m.def(
      "short_ntt",
      [](const WordRing& ring, Index size, u64 node) {
        return std::shared_ptr<Domain>(active_short_ntts().make(ring, size, node));
      },
      nb::keep_alive<0, 1>());

  nb::class_<Lifted::Pieces>(m, "Pieces")
      .def("__init__", [](Lifted::Pieces* self, Index longer,
                          Index shorter) { new (self) Lifted::Pieces{longer, shorter, nullptr, 0}; })
      .def(nb::init<Index, Index, const Kernel*, Index>(), nb::keep_alive<1, 4>());
  nb::class_<Lifted, Kernel>(m, "Lifted")
      .def(nb::init<const Lift&, std::vector<const Kernel*>, Index, const Lifted::Pieces&>(), keep_first,
           keep_second, nb::keep_alive<1, 5>());
  nb::class_<Kept>(m, "Kept").def(nb::init<Index>()).def_ro("nbytes", &Kept::bytes);
  nb::class_<Sums::Source>(m, "Source")
      .def(nb::init<const Kept*, bool>(), nb::arg().none(), nb::arg(), keep_first);
  nb::class_<Sums, Kernel>(m, "Sums")
      .def(nb::init<const Domain&>(), keep_first)
      .def(nb::init<const Domain&, const Sums::Source&, const Sums::Source&, const Kernel*, Index>(),
           nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), keep_first, keep_second,
           nb::keep_alive<1, 4>(), nb::keep_alive<1, 5>())
      .def_static("spectra_in", Sums::spectra_in);
  nb::class_<ByCoefficients, Kernel>(m, "ByCoefficients")
      .def(nb::init<const Kernel&, const Scalar&>(), keep_first);
  nb::class_<MatrixOfSpectra>(m, "MatrixOfSpectra")
      .def(nb::init<Index, Index, Index, Index, Index, bool, bool, bool>());
  m.def("tiling", [](const MatrixOfSpectra& product, Index spectra) {
    const Tiling tiling = Tiling::best(product, spectra);
    return std::tuple(tiling.forwards, tiling.spectra(), tiling.depth);
  });
}
