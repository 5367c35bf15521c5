#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/unique_ptr.h>
#include <nanobind/stl/vector.h>

#include "bindings/process.hpp"
#include "verification/matrices.hpp"
#include "verification/polynomials.hpp"
#include "verification/sparse.hpp"

using namespace mulacc;
using namespace mulacc::verification;

namespace {

// The operands of a product, held from before it until after it.
class Trial {
 public:
  Trial(const Check& check, nb::handle c, nb::handle a, nb::handle b, const Scalar& alpha, const Scalar& beta)
      : check_(check),
        c_(c, check.rank, limb_axis(check.plain), false),
        a_(a, check.rank, limb_axis(check.plain), false),
        b_(b, check.rank, limb_axis(check.plain), false),
        call_{c_.operand, a_.operand, b_.operand, alpha, beta} {}

  static bool limb_axis(const Plain& plain) { return plain.element.limbs > 1; }

  bool expect(Control& control) {
    return !run_unlocked(check_.workspace, check_.threads, control,
                         [&](Run& run) { expectation_ = check_.expect(call_, run); });
  }

  std::optional<Verdict> confirm(Control& control) const {
    Verdict verdict{};
    if (run_unlocked(0, 1, control, [&](Run& run) { verdict = check_.confirm(call_, expectation_, run); }))
      return {};
    return verdict;
  }

 private:
  const Check& check_;
  const Buffer c_, a_, b_;
  const Call call_;
  Expectation expectation_{};
};

void make_remainder_check(PolynomialCheck* self, const Plain& plain, const Projection& projection,
                          nb::handle divisor, const Witness* witness) {
  const Buffer coefficients(divisor, 1, Trial::limb_axis(plain), false);
  new (self) PolynomialCheck(plain, projection, coefficients.operand.first, witness);
}

}  // namespace

MULACC_BINDINGS(verification) {
  m.attr("PIECE_BYTES") = Pass::piece_bytes;

  nb::class_<Plain>(m, "Plain")
      .def_static("modular", Plain::modular, nb::keep_alive<0, 1>())
      .def_static("binary", Plain::binary, nb::keep_alive<0, 1>())
      .def_static("extension", Plain::extension, nb::keep_alive<0, 1>(), nb::keep_alive<0, 3>());

  nb::class_<Projection>(m, "Projection").def(nb::init<Index, Index, bool, int>());
  nb::class_<Witness>(m, "Witness")
      .def(nb::init<const Kernel*, const Remainder*, Index, int>(), nb::keep_alive<1, 2>(),
           nb::keep_alive<1, 3>());
  nb::class_<Check>(m, "Check");
  using Sparse = FormulaCheck::Sparse;
  nb::class_<MatrixCheck, Check>(m, "MatrixCheck")
      .def(nb::init<const Plain&, Part, Index>(), nb::keep_alive<1, 2>());
  nb::class_<FormulaCheck, Check>(m, "FormulaCheck")
      .def(nb::init<const Plain&, Index, Sparse, Sparse, Sparse, Sparse>(), nb::keep_alive<1, 2>());
  nb::class_<SparseCheck, Check>(m, "SparseCheck")
      .def(nb::init<const Plain&, Part, const Pattern&, const Pattern*>(), nb::arg(), nb::arg(), nb::arg(),
           nb::arg().none(), nb::keep_alive<1, 2>(), nb::keep_alive<1, 4>(), nb::keep_alive<1, 5>());
  nb::class_<PolynomialCheck, Check>(m, "PolynomialCheck")
      .def(nb::init<const Plain&, Projection>(), nb::keep_alive<1, 2>())
      .def("__init__", make_remainder_check, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(),
           nb::keep_alive<1, 2>(), nb::keep_alive<1, 5>());

  nb::enum_<Verdict>(m, "Verdict")
      .value("right", Verdict::right)
      .value("wrong_result", Verdict::wrong_result)
      .value("changed_input", Verdict::changed_input);
  nb::class_<Trial>(m, "Trial")
      .def(nb::init<const Check&, nb::handle, nb::handle, nb::handle, const Scalar&, const Scalar&>(),
           nb::keep_alive<1, 2>())
      .def("expect", &Trial::expect)
      .def("confirm", &Trial::confirm);
}
