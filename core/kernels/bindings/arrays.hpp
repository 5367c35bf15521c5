// NumPy arrays, read straight from their objects: the buffer protocol costs as much as a small product.
#pragma once

#include "bindings/bindings.hpp"

namespace mulacc {

// The start of NumPy's PyArrayObject, which its binary interface fixes.
struct ArrayObject {
  PyObject_HEAD std::byte* data;
  int axes;
  Py_ssize_t *shape, *strides;
  PyObject *base, *dtype;
  int flags;

  static constexpr int row_major = 0x1, contiguous = 0x3, owns_data = 0x4, writable = 0x400;
  static inline PyTypeObject* type = nullptr;

  static const ArrayObject* of(PyObject* object) {
    return PyObject_TypeCheck(object, type) ? reinterpret_cast<const ArrayObject*>(object) : nullptr;
  }

  // False too where that is not evident.
  bool in_own_memory() const {
    if (flags & owns_data) return true;
    if (!base) return false;
    if (const ArrayObject* owner = of(base)) return owner->in_own_memory();
    const nb::object owner = PyMemoryView_Check(base) ? nb::getattr(base, "obj") : nb::borrow(base);
    return PyBytes_Check(owner.ptr()) || PyByteArray_Check(owner.ptr());
  }

  // The addresses of its first byte and past its last, if it is not empty.
  std::pair<Index, Index> bounds(Index item_bytes) const {
    Index begin = Index(reinterpret_cast<std::uintptr_t>(data)), end = begin + item_bytes;
    for (int axis = 0; axis < axes; ++axis)
      (strides[axis] < 0 ? begin : end) += (shape[axis] - 1) * strides[axis];
    return {begin, end};
  }
};

}  // namespace mulacc
