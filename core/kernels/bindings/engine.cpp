#include <nanobind/stl/array.h>
#include <nanobind/stl/pair.h>

#include <chrono>

#include "bindings/bindings.hpp"
#include "engine/claim.hpp"
#include "engine/classical.hpp"
#include "engine/execute.hpp"
#include "rings/word.hpp"

using namespace mulacc;

namespace {

unsigned long main_thread;

// Runs Python's signal handlers. If one raises, the exception waits there until the inputs are restored.
bool interrupted() {
  const nb::gil_scoped_acquire gil;
  return PyErr_CheckSignals() != 0;
}

using Origins = std::array<std::pair<u64, Index>, 3>;

// The operands of one product, in the order c, a, b, and the claim on their memory.
class Call {
 public:
  Call(nb::handle c, nb::handle a, nb::handle b, int rank, bool limb_axis, bool borrows,
       const Origins& origins)
      : c_(c, rank, limb_axis, true),
        a_(a, rank, limb_axis, borrows),
        b_(b, rank, limb_axis, borrows),
        extents_{extent(c_, origins[0], true), extent(a_, origins[1], borrows),
                 extent(b_, origins[2], borrows)},
        claim_(extents_) {}

  // Waits for the other products that conflict with this one, unless it is cancelled first.
  bool claim(const Control& control) {
    for (bool held = claim_.acquire(0); !held;) {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      if (control.cancelled) return false;
      const nb::gil_scoped_release unlocked;
      held = claim_.acquire(50);
    }
    return true;
  }
  void release() { claim_.release(); }

  nb::object find_invalid(const Ring& ring, int threads, Control& control) const {
    int which = 0;
    std::optional<Fault> fault;
    const bool stopped = without_gil(0, threads, control, [&](Run& run) {
      for (const Buffer* buffer : {&a_, &b_, &c_}) {
        if ((fault = find_fault(ring, buffer->operand, run))) break;
        ++which;
      }
    });
    if (stopped || !fault) return nb::none();
    return nb::make_tuple(std::array{"a", "b", "c"}[which], fault->item, fault->position.row,
                          fault->position.col);
  }

  nb::object run(const Kernel& kernel, const Scalar& alpha, const Scalar& beta, Part part, Index reach,
                 Index workspace, int threads, Control& control) const {
    Counts counts;
    Index peak = 0;
    int deepest = 0, used = 1;
    const auto start = std::chrono::steady_clock::now();
    const bool stopped = without_gil(workspace, threads, control, [&](Run& run) {
      execute(kernel, c_.operand, a_.operand, b_.operand, alpha, beta, part, reach, run);
      counts = run.counts, peak = run.workspace.peak(), deepest = run.deepest(), used = run.threads_used();
    });
    if (stopped) return nb::none();
    control.progress = 1;
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    return nb::make_tuple(counts.mul, counts.add, counts.sca, peak, deepest, used, seconds.count());
  }

 private:
  static Extent extent(const Buffer& buffer, std::pair<u64, Index> origin, bool written) {
    return Extent(buffer.operand, {origin.first, origin.second}, written);
  }

  // Says whether the work was cancelled, and raises what a kernel or a signal handler raised.
  template <class F>
  static bool without_gil(Index workspace, int threads, Control& control, F work) {
    bool stopped;
    {
      const bool handles_signals = PyThread_get_thread_ident() == main_thread;
      const nb::gil_scoped_release unlocked;
      Run run(workspace, threads, control, handles_signals ? interrupted : nullptr);
      work(run);
      run.rethrow();
      stopped = run.stopped();
    }
    if (PyErr_Occurred()) throw nb::python_error();
    return stopped;
  }

  Buffer c_, a_, b_;
  std::array<Extent, 3> extents_;
  Claim claim_;
};

}  // namespace

MULACC_BINDINGS(engine) {
  main_thread =
      nb::cast<unsigned long>(nb::module_::import_("threading").attr("main_thread")().attr("ident"));

  nb::enum_<Part>(m, "Part")
      .value("whole", Part::whole)
      .value("lower", Part::lower)
      .value("upper", Part::upper);
  m.attr("MOST_BATCH_AXES") = Operand::most_axes;

  nb::class_<Control>(m, "Control", "Follows and cancels a running product from another thread.")
      .def(nb::init<>())
      .def("cancel", [](Control& control) { control.cancelled = true; })
      .def_prop_ro("cancelled", [](const Control& control) { return control.cancelled.load(); })
      .def_prop_rw(
          "progress", [](const Control& control) { return control.progress.load(); },
          [](Control& control, double progress) { control.progress = progress; });

  nb::class_<Ring>(m, "Ring");
  nb::class_<WordRing, Ring>(m, "WordRing").def("__init__", [](WordRing* self, const Scalar& modulus) {
    new (self) WordRing(modulus.word());
  });

  nb::class_<Kernel>(m, "Kernel");
  nb::class_<ClassicalMatrix, Kernel>(m, "ClassicalMatrix")
      .def(nb::init<const Ring&>(), nb::keep_alive<1, 2>());
  nb::class_<ClassicalPolynomial, Kernel>(m, "ClassicalPolynomial")
      .def(nb::init<const Ring&>(), nb::keep_alive<1, 2>());
  nb::class_<ReferenceMatrix, Kernel>(m, "ReferenceMatrix")
      .def(nb::init<const Ring&>(), nb::keep_alive<1, 2>());

  nb::class_<Call>(m, "Call")
      .def(nb::init<nb::handle, nb::handle, nb::handle, int, bool, bool, const Origins&>())
      .def("claim", &Call::claim)
      .def("release", &Call::release)
      .def("find_invalid", &Call::find_invalid)
      .def("run", &Call::run);
}
