#include <nanobind/stl/array.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "bindings/bindings.hpp"
#include "recursion/interpreter.hpp"

using namespace mulacc;

MULACC_BINDINGS(recursion) {
  nb::enum_<Step::Op>(m, "Op")
      .value("add", Step::Op::add)
      .value("scale", Step::Op::scale)
      .value("swap", Step::Op::swap)
      .value("product", Step::Op::product);

  using Pair = std::pair<int, int>;
  nb::class_<Step>(m, "Step").def("__init__", [](Step* self, Step::Op op, Pair dst, Pair src, Pair right,
                                                 const Scalar& by) {
    new (self) Step{op, {dst.first, dst.second}, {src.first, src.second}, {right.first, right.second}, by};
  });
  nb::class_<Program>(m, "Program").def(nb::init<std::vector<Step>>());

  nb::class_<MatrixRecursion, Kernel>(m, "MatrixRecursion")
      .def(nb::init<const Kernel&, Program, std::array<Index, 3>, Index>(), nb::keep_alive<1, 2>());
  nb::class_<PolynomialRecursion, Kernel>(m, "PolynomialRecursion")
      .def(nb::init<const Kernel&, Program, std::array<Index, 2>, bool, Index>(), nb::keep_alive<1, 2>());
}
