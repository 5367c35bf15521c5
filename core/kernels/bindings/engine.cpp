#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include <vector>

#include "bindings/process.hpp"
#include "engine/claim.hpp"
#include "engine/classical.hpp"
#include "engine/execute.hpp"
#include "rings/word.hpp"

using namespace mulacc;

namespace {

// `place` is a `mulacc.sharing.Place`.
Extent extent_of(nb::handle array, nb::handle place, Access access) {
  Py_buffer buffer;
  if (PyObject_GetBuffer(array.ptr(), &buffer, PyBUF_STRIDES) != 0) throw nb::python_error();
  Index begin = Index(reinterpret_cast<std::uintptr_t>(buffer.buf)), end = begin + buffer.itemsize;
  for (int axis = 0; axis < buffer.ndim; ++axis)
    (buffer.strides[axis] < 0 ? begin : end) += (buffer.shape[axis] - 1) * buffer.strides[axis];
  if (buffer.len == 0) end = begin;
  PyBuffer_Release(&buffer);
  const Index shift = nb::cast<Index>(place[1]);
  return {nb::cast<u64>(place[0]), begin + shift, end + shift, access, nb::cast<bool>(place[2])};
}

struct OwnedClaim {
  explicit OwnedClaim(std::vector<Extent> given) : extents(std::move(given)), claim(extents) {}
  const std::vector<Extent> extents;
  Claim claim;
};

// Each use is a `mulacc.sharing.Use`.
void make_claim(OwnedClaim* self, nb::sequence uses) {
  std::vector<Extent> extents;
  for (const nb::handle use : uses) extents.push_back(extent_of(use[1], use[2], nb::cast<Access>(use[3])));
  new (self) OwnedClaim(std::move(extents));
}

bool wait_for(OwnedClaim& owned, const Control& control) {
  Claim& claim = owned.claim;
  for (bool held = claim.acquire(0); !held;) {
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    if (control.cancelled) return false;
    const Unlocked unlocked;
    held = claim.acquire(50);
  }
  return true;
}

std::optional<Index> find_invalid(const Ring& ring, nb::handle array, bool limb_axis, int threads,
                                  Control& control) {
  const Buffer buffer(array, Buffer::any_rank, limb_axis, false);
  std::optional<Index> fault;
  run_unlocked(0, threads, control, [&](Run& run) { fault = find_fault(ring, buffer.operand, run); });
  return fault;
}

nb::object accumulate(const Kernel& kernel, nb::handle c, nb::handle a, nb::handle b, int rank,
                      bool limb_axis, const Scalar& alpha, const Scalar& beta, Part part, Index reach,
                      Index workspace, int threads, Control& control) {
  const Buffer z(c, rank, limb_axis, true), x(a, rank, limb_axis, false), y(b, rank, limb_axis, false);
  return run_tallied(workspace, threads, control, [&](Run& run) {
    run.reserve();
    control.written = Control::Written::part;
    execute(kernel, z.operand, x.operand, y.operand, alpha, beta, part, reach, run);
    if (!run.has_stopped()) control.written = Control::Written::all;
    control.finishes = false;
  });
}

}  // namespace

MULACC_BINDINGS(engine) {
  watch_process();

  nb::enum_<Part>(m, "Part")
      .value("whole", Part::whole)
      .value("lower", Part::lower)
      .value("upper", Part::upper);
  m.attr("MOST_BATCH_AXES") = Operand::most_axes;

  nb::enum_<Control::Written>(m, "Written")
      .value("nothing", Control::Written::nothing)
      .value("part", Control::Written::part)
      .value("all", Control::Written::all);
  nb::class_<Control>(m, "Control", "Follows and cancels a running product from another thread.")
      .def(nb::init<>())
      .def("cancel", [](Control& control) { control.cancelled = true; })
      .def_prop_ro("cancelled", [](const Control& control) { return control.cancelled.load(); })
      .def_prop_rw(
          "progress", [](const Control& control) { return control.start + control.span * control.progress; },
          [](Control& control, double progress) { control.progress = progress; })
      .def_rw("_finishes", &Control::finishes)
      .def_rw("_written", &Control::written)
      .def("_stage", [](Control& control, double start, double span) {
        control.span = 0, control.start = start, control.progress = 0, control.span = span;
      });

  nb::class_<Ring>(m, "Ring");
  nb::class_<WordRing, Ring>(m, "WordRing").def("__init__", [](WordRing* self, const Scalar& modulus) {
    new (self) WordRing(modulus.word());
  });

  nb::class_<Kernel>(m, "Kernel");
  nb::class_<ClassicalMatrix, Kernel>(m, "ClassicalMatrix")
      .def(nb::init<const Ring&>(), nb::keep_alive<1, 2>());
  nb::class_<ClassicalPolynomial, Kernel>(m, "ClassicalPolynomial")
      .def(nb::init<const Ring&>(), nb::keep_alive<1, 2>());

  nb::enum_<Access>(m, "Access")
      .value("read", Access::read)
      .value("written", Access::written)
      .value("borrowed", Access::borrowed);
  nb::class_<OwnedClaim>(m, "Claim")
      .def("__init__", make_claim)
      .def("wait", wait_for)
      .def("release", [](OwnedClaim& owned) { owned.claim.release(); })
      .def("spoiled", [](const OwnedClaim& owned) { return owned.claim.spoiled(); })
      .def("held_below", [](const OwnedClaim& owned) { return owned.claim.held_below(); });

  m.def("find_invalid", find_invalid);
  m.def("accumulate", accumulate);
  m.def("with_default_floats", [](nb::callable function, nb::args arguments) {
    const DefaultFloats floats;
    return function(*arguments);
  });
}
