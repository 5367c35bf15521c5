// All that decides how a call is checked and planned, as a string of words.
#pragma once

#include <cstring>
#include <string_view>

#include "arithmetic/limbs.hpp"
#include "bindings/arrays.hpp"
#include "bindings/unchanging.hpp"
#include "engine/claim.hpp"

namespace mulacc {

// Objects other than numbers, text and lists go by identity, so whoever keeps a key must keep them alive, and
// know that they cannot change. The `add` methods are false for what has no key, or too long a one.
class CallKey {
 public:
  std::string_view text() const { return {reinterpret_cast<const char*>(words_), 8 * size_}; }

  bool add(u64 word) { return size_ < capacity && (words_[size_++] = word, true); }
  bool add_identity(const void* object) { return add(reinterpret_cast<std::uintptr_t>(object)); }

  // The first that the key names, if any.
  Unchanging* holder = nullptr;
  bool add_unchanging(Unchanging& x) {
    if (!holder) holder = &x;
    return add(unchanging_tag) && add(x.serial);
  }

  bool add_options(PyObject* options) {
    bool added = true;
    if (PyTuple_CheckExact(options)) {
      for (Py_ssize_t i = 0, size = PyTuple_Size(options); added && i < size; ++i)
        added = add_option(PyTuple_GetItem(options, i));
      return added;
    }
    PyObject *name, *value;
    for (Py_ssize_t place = 0; added && PyDict_Next(options, &place, &name, &value);)
      added = add_option(name) && add_option(value);
    return added && add(PyDict_Size(options));
  }

  bool add_option(PyObject* value) {
    if (value == Py_None || PyBool_Check(value)) return add_identity(value);
    if (!(PyLong_CheckExact(value) || PyUnicode_CheckExact(value) || is_sequence(value))) {
      Unchanging* fixed = Unchanging::of(value);
      return fixed ? add_unchanging(*fixed) : add_identity(value);
    }
    if (PyLong_CheckExact(value)) return add_integer(value);
    if (PyUnicode_CheckExact(value)) {
      Py_ssize_t size;
      const char* bytes = PyUnicode_AsUTF8AndSize(value, &size);
      return bytes ? add(text_tag) && add_bytes(bytes, size) : (PyErr_Clear(), false);
    }
    if (const ArrayObject* array = ArrayObject::of(value)) return add(array_tag) && add_values(*array);
    const bool list = PyList_CheckExact(value);
    const Py_ssize_t size = list ? PyList_Size(value) : PyTuple_Size(value);
    bool added = add(list_tag) && add(size);
    for (Py_ssize_t i = 0; added && i < size; ++i) {
      PyObject* item = list ? PyList_GetItem(value, i) : PyTuple_GetItem(value, i);
      added = PyLong_CheckExact(item) && add_integer(item);
    }
    return added;
  }

  void shorten(size_t bytes) { size_ = bytes / 8; }

  bool add_storage(const ArrayObject& array) {
    return add_identity(array.dtype) && add(u64(array.axes) << 32 | (array.flags & ArrayObject::writable));
  }
  bool add_layout(const ArrayObject& array) {
    bool added = add_storage(array);
    for (int axis = 0; axis < array.axes; ++axis)
      added = added && add(array.shape[axis]) && add(array.strides[axis]);
    return added;
  }

 private:
  static constexpr size_t capacity = 4096 + 256;  // so a `modulo` of degree 4096 fits
  enum : u64 { integer_tag, long_tag, text_tag, list_tag, array_tag, unchanging_tag };  // none is an address

  static bool is_sequence(PyObject* value) {
    return PyList_CheckExact(value) || PyTuple_CheckExact(value) || ArrayObject::of(value);
  }

  bool add_integer(PyObject* value) {
    int overflow;
    const long long word = PyLong_AsLongLongAndOverflow(value, &overflow);
    if (!overflow) return add(integer_tag) && add(word);
    Scalar wide;
    return overflow > 0 && nb::try_cast(nb::handle(value), wide) && add(long_tag) &&
           add_bytes(&wide, 8 * ceil_div(limbs::bit_width(wide), 64));
  }

  // An array has a key only while no call is writing it.
  bool add_values(const ArrayObject& array) {
    const auto [begin, end] = array.bounds(1);
    const Extent extent{0, begin, end};
    Claim claim({&extent, 1});
    if (!array.in_own_memory() || !claim.acquire(0)) return false;
    Py_buffer buffer;
    if (PyObject_GetBuffer(const_cast<PyObject*>(&array.ob_base), &buffer, PyBUF_FORMAT | PyBUF_ND) != 0)
      return PyErr_Clear(), false;
    const bool added = !std::strchr(buffer.format, 'O') && add_identity(array.ob_base.ob_type) &&
                       add_layout(array) && add_bytes(buffer.buf, buffer.len);
    PyBuffer_Release(&buffer);
    return added;
  }

  bool add_bytes(const void* bytes, size_t size) {
    if (!add(size) || size / 8 >= capacity - size_) return false;
    words_[size_ + size / 8] = 0;
    std::memcpy(words_ + size_, bytes, size);
    size_ += size / 8 + 1;
    return true;
  }

  u64 words_[capacity];
  size_t size_ = 0;
};

}  // namespace mulacc
