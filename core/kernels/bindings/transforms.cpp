#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "in_place/evaluated.hpp"
#include "in_place/mixing.hpp"
#include "in_place/ring_steps.hpp"
#include "in_place/word_steps.hpp"
#include "products/classical.hpp"
#include "products/folding.hpp"
#include "products/prime_by_prime.hpp"
#include "products/unbalanced.hpp"

using namespace mulacc;
using namespace mulacc::transforms;

MULACC_BINDINGS(transforms) {
  const nb::keep_alive<1, 2> keep_first;
  const nb::keep_alive<1, 3> keep_second;

  m.attr("LARGEST_SHORT_MODULUS") = largest_short_modulus;
  m.attr("MOST_BLOCKS") = Folding::most_blocks;
  m.attr("FOLDING_STACK_BYTES") = Folding::stack_bytes;
  m.attr("MOST_ROWS") = Mixing::most_rows;
  m.attr("FEWEST_BORROWED_ROWS") = EvaluatedFolding::fewest_borrowed;
  m.attr("MOST_PIECES") = PrimeByPrime::most_pieces;
  m.attr("MOST_SHARES") = PrimeByPrime::most_shares;
  m.def("mixing_bytes", &Mixing::bytes);
  m.def("mixing_products", [](int bits) {
    const Mixing::Cut& cut = Mixing::cuts[Mixing::cut_for(std::min(bits, 64))];
    return cut.parts * (cut.pieces + 1.5 / cut.batch);
  });
  m.attr("STACK_LEAF") = WordSteps::stack_leaf;

  nb::class_<WordClassical, Kernel>(m, "WordClassical").def(nb::init<const WordRing&>(), keep_first);
  nb::class_<InterpolatedFolding, Kernel>(m, "InterpolatedFolding")
      .def(nb::init<const Convolver&, Index, const std::vector<std::pair<u64, u64>>&>(), keep_first);
  nb::class_<EvaluatedFolding, Kernel>(m, "EvaluatedFolding")
      .def(nb::init<const Convolver&, Index, const std::vector<u64>&, bool>(), keep_first);
  nb::class_<ToomFolding, Kernel>(m, "ToomFolding")
      .def(nb::init<const Convolver&, Index, Index, Index>(), keep_first);
  nb::class_<KaratsubaFolding, Kernel>(m, "KaratsubaFolding")
      .def(nb::init<const Convolver&, Index, Index, int>(), keep_first);
  nb::class_<PrimeByPrime, Kernel>(m, "PrimeByPrime")
      .def(nb::init<const Convolver&, Index, Index, Index>(), keep_first);
  nb::class_<Sliding, Kernel>(m, "Sliding").def(nb::init<const Convolver&, Index>(), keep_first);
  nb::class_<Sliced, Kernel>(m, "Sliced")
      .def(nb::init<const Kernel&, const Kernel&, Index>(), keep_first, keep_second);

  nb::class_<TransformSteps>(m, "TransformSteps");
  nb::class_<WordSteps, TransformSteps>(m, "WordSteps").def(nb::init<const Convolver&, Index>(), keep_first);
  nb::class_<RingSteps, TransformSteps>(m, "RingSteps")
      .def(nb::init<const Ring&, std::vector<Scalar>, std::vector<Scalar>, const Scalar&>(), keep_first);
  nb::class_<InPlaceFft, Kernel>(m, "InPlaceFft")
      .def(nb::init<const Ring&, const TransformSteps&, bool>(), keep_first, keep_second);
}
