#include "recursion/recursion.hpp"

#include <nanobind/stl/array.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "recursion/elementwise.hpp"
#include "recursion/summing.hpp"
#include "recursion/triangles.hpp"

using namespace mulacc;

MULACC_BINDINGS(recursion) {
  nb::enum_<Step::Op>(m, "Op")
      .value("add", Step::Op::add)
      .value("scale", Step::Op::scale)
      .value("swap", Step::Op::swap)
      .value("product", Step::Op::multiply)
      .value("general", Step::Op::general);
  nb::enum_<Region>(m, "Region")
      .value("whole", Region::whole)
      .value("low", Region::low)
      .value("up", Region::up)
      .value("left", Region::left)
      .value("right", Region::right);

  nb::class_<Block>(m, "Block").def(nb::init<int, int, Region, bool>());
  nb::class_<Step>(m, "Step").def(nb::init<Step::Op, Block, Block, Block, const Scalar&>());
  nb::class_<Program>(m, "Program").def(nb::init<std::vector<Step>>());

  const nb::keep_alive<1, 2> first{};
  const nb::keep_alive<1, 3> second{};
  nb::class_<MatrixRecursion, Kernel>(m, "MatrixRecursion")
      .def(nb::init<const Kernel&, const Kernel&, Program, std::array<Index, 3>, Index>(), first, second);
  nb::class_<SymmetricRecursion, Kernel>(m, "SymmetricRecursion")
      .def(nb::init<const Kernel&, const Kernel&, Program, Index, Index, Index>(), first, second);
  nb::class_<PolynomialRecursion, Kernel>(m, "PolynomialRecursion")
      .def(nb::init<const Kernel&, Program, std::array<Index, 2>, bool, Index>(), first);
  nb::class_<SummingRecursion, Kernel>(m, "SummingRecursion")
      .def(nb::init<const Kernel&, const Kernel&, Program,
                    std::vector<std::array<SummingRecursion::Factor, 2>>, Index, std::array<Index, 3>, int>(),
           first, second);
  m.attr("MOST_SUMMED_LEVELS") = SummingRecursion::most_levels;
  nb::class_<Triangles, Kernel>(m, "Triangles").def(nb::init<const Kernel&, Index>(), first);
  nb::class_<Elementwise, Kernel>(m, "Elementwise").def(nb::init<const Ring&, Program>(), first);
}
