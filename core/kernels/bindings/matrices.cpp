#include <nanobind/stl/array.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "leaves/matrix/direct.hpp"
#include "leaves/matrix/narrow.hpp"
#include "leaves/matrix/planes.hpp"
#include "rings/word.hpp"

using namespace mulacc;

MULACC_BINDINGS(matrices) {
  nb::class_<DirectMatrix, Kernel>(m, "DirectMatrix")
      .def(
          "__init__",
          [](DirectMatrix* self, const WordRing& ring) { new (self) DirectMatrix(ring, ring.modulus); },
          nb::keep_alive<1, 2>());

  m.def("is_patch", DirectMatrix::is_patch);

  m.attr("MOST_DIGITS") = NarrowMatrix::most_digits;
  m.attr("MOST_DIGIT_COLUMNS") = NarrowMatrix::most_columns;
  m.attr("DEEPEST_NARROW") = NarrowMatrix::deepest;
  m.attr("SWEEP_DEPTH") = NarrowLoops::sweep_depth;
  nb::class_<NarrowLoops>(m, "NarrowLoops").def_ro("digit_bytes", &NarrowLoops::digit_bytes);
  m.def(
      "narrow_loops", [](int entry_bytes) { return &MULACC_CHOOSE(narrow_loops)[entry_bytes > 1]; },
      nb::rv_policy::reference);
  nb::class_<Digits>(m, "Digits").def(nb::init<int, int, u64, u64>());
  nb::class_<NarrowMatrix, Kernel>(m, "NarrowMatrix")
      .def(nb::init<const Ring&, u64, const NarrowLoops&, bool, bool, Index, const Digits&>(),
           nb::keep_alive<1, 2>());

  m.attr("STACK_BYTES") = PlaneMatrix::stack_bytes;
  nb::class_<PlaneLoops>(m, "PlaneLoops").def_prop_ro("tile", [](const PlaneLoops& loops) {
    return nb::make_tuple(loops.rows, loops.cols, loops.lanes, loops.run, loops.entry_bytes);
  });
  m.def("plane_loops", [] {
    nb::dict found;
    for (const auto& [name, loops] : {std::pair{"shorts", &MULACC_CHOOSE(short_planes)},
                                      {"bytes", &MULACC_CHOOSE(byte_planes)},
                                      {"tiles", &MULACC_CHOOSE(tile_planes)}})
      if (loops->multiply) found[name] = nb::cast(loops, nb::rv_policy::reference);
    return found;
  });

  using Residue = Splitting::Residue;
  nb::class_<Residue>(m, "Residue")
      .def(nb::init<std::int32_t, std::int32_t, std::int32_t, std::array<u32, 2>>());
  nb::class_<Splitting>(m, "Splitting")
      .def(nb::init<int, int, u32, u32, u32, std::vector<Residue>, bool, bool>());
  nb::class_<Scheme>(m, "Scheme").def(nb::init<Splitting, Splitting, std::vector<u64>, int>());
  nb::class_<Blocking>(m, "Blocking").def(nb::init<Index, Index, Index>());
  nb::class_<PlaneMatrix, Kernel>(m, "PlaneMatrix")
      .def(
          "__init__",
          [](PlaneMatrix* self, const Ring& ring, const PlaneLoops& loops, Scheme scheme, Blocking blocking,
             Index thin, const Kernel* fallback, const Kept* a, const Kept* b) {
            const auto* words = dynamic_cast<const WordRing*>(&ring);
            new (self) PlaneMatrix(ring, words ? words->modulus : Modulus(0), loops, std::move(scheme),
                                   blocking, thin, fallback, a, b);
          },
          nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(),
          nb::arg("kept_a") = nb::none(), nb::arg("kept_b") = nb::none(), nb::keep_alive<1, 2>(),
          nb::keep_alive<1, 7>(), nb::keep_alive<1, 8>(), nb::keep_alive<1, 9>());
}
