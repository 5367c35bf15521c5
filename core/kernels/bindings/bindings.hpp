// What every file of bindings needs: its own submodule, and Python's integers and arrays as ours.
#pragma once

#include <nanobind/nanobind.h>

#include "engine/batch.hpp"
#include "engine/ring.hpp"

namespace nb = nanobind;

namespace mulacc {

struct Submodule {
  Submodule(const char* name, void (*define)(nb::module_&));
};

// An array's memory, held through the buffer protocol for as long as this lasts.
class Buffer {
 public:
  // The last `rank` axes (up to 2), before the limbs if there are any, make the view.
  static constexpr int any_rank = -1;
  Buffer(nb::handle array, int rank, bool limb_axis, bool writable);
  Buffer(const Buffer&) = delete;
  ~Buffer() { PyBuffer_Release(&buffer_); }

  Operand operand;

 private:
  Py_buffer buffer_;
};

}  // namespace mulacc

// MULACC_BINDINGS(name) { ... } defines mulacc._kernels.name, as `m`. Its stub is _kernels/name.pyi.
// "engine" is defined first, and the others in the order of their names.
#define MULACC_BINDINGS(name)                                         \
  static void define_##name(nb::module_& m);                          \
  static const mulacc::Submodule name##_module(#name, define_##name); \
  static void define_##name(nb::module_& m)

// A Scalar is a Python integer from 0 to 2^2048 - 1.
template <>
struct nanobind::detail::type_caster<mulacc::Scalar> {
  NB_TYPE_CASTER(mulacc::Scalar, const_name("int"))

  template <class Flags>
  bool from_python(handle source, Flags, cleanup_list*) noexcept {
    if (!PyLong_Check(source.ptr())) return false;
    value = {};
    object rest = borrow(source);
    for (mulacc::u64& limb : value.limbs) {
      limb = PyLong_AsUnsignedLongLong(rest.ptr());
      if (!PyErr_Occurred()) return true;
      PyErr_Clear();
      limb = PyLong_AsUnsignedLongLongMask(rest.ptr());
      rest = rest >> int_(64);
    }
    return false;
  }
};
