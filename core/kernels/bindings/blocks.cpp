#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "in_place/blocks/block_fft.hpp"

using namespace mulacc;
using namespace mulacc::transforms;

MULACC_BINDINGS(blocks) {
  nb::class_<BlockLeaf>(m, "BlockLeaf");
  nb::class_<NegacyclicLeaf, BlockLeaf>(m, "NegacyclicLeaf")
      .def(nb::init<const Kernel&, Index, int, Index>(), nb::keep_alive<1, 2>());
  nb::class_<KroneckerLeaf, BlockLeaf>(m, "KroneckerLeaf")
      .def(nb::init<const Kernel&, Index, Index, bool, Index, int, Index>(), nb::keep_alive<1, 2>());
  nb::class_<BlockFft, Kernel>(m, "BlockFft")
      .def(nb::init<const Ring&, const Scalar&, std::vector<const BlockLeaf*>, int>(), nb::keep_alive<1, 2>(),
           nb::keep_alive<1, 4>());
}
