// Python's integers to and from limbs, several times faster than a call of int.to_bytes for each, and limbs
// to and from residues.
#include "rings/integers.hpp"

#include <algorithm>
#include <cstring>

#include "bindings/process.hpp"

using namespace mulacc;

namespace {

// These fail with a Python exception set. Python 3.13 made its own public; before it, they are frozen.
#if defined(Py_LIMITED_API)
// The stable ABI has nothing quicker than int's own methods, for a number past one word.
PyObject* call_method(PyObject* method, PyObject* first, PyObject* second, bool is_signed) {
  static PyObject *const little = PyUnicode_InternFromString("little"), *const names =
                                                                            Py_BuildValue("(s)", "signed");
  PyObject* arguments[] = {first, second, little, Py_True};
  if (!second) arguments[1] = first;
  return PyObject_Vectorcall(method, arguments + !second, second ? 3 : 2, is_signed ? names : nullptr);
}

PyObject* int_method(const char* name) {
  return PyObject_GetAttrString(reinterpret_cast<PyObject*>(&PyLong_Type), name);
}

bool to_bytes(PyObject* value, unsigned char* out, size_t size, bool is_signed) {
  int overflow;
  const long long word = PyLong_AsLongLongAndOverflow(value, &overflow);
  if (size && !overflow && (is_signed || word >= 0)) {
    std::memset(out, word < 0 ? 255 : 0, size), std::memcpy(out, &word, sizeof word);
    return true;
  }
  static PyObject* const method = int_method("to_bytes");
  const nb::object bytes = nb::steal(call_method(method, value, nb::int_(size).ptr(), is_signed));
  if (bytes.is_valid()) std::memcpy(out, PyBytes_AsString(bytes.ptr()), size);
  return bytes.is_valid();
}

PyObject* from_bytes(const unsigned char* in, size_t size, bool is_signed) {
  u64 word;
  std::memcpy(&word, in, sizeof word);
  const unsigned char fill = is_signed && word >> 63 ? 255 : 0;
  if (std::all_of(in + sizeof word, in + size, [=](unsigned char byte) { return byte == fill; }))
    return is_signed ? PyLong_FromLongLong(std::int64_t(word)) : PyLong_FromUnsignedLongLong(word);
  static PyObject* const method = int_method("from_bytes");
  return call_method(method, nb::bytes(in, size).ptr(), nullptr, is_signed);
}
#elif PY_VERSION_HEX >= 0x030d0000
bool to_bytes(PyObject* value, unsigned char* out, size_t size, bool is_signed) {
  const int unsigned_flags = Py_ASNATIVEBYTES_UNSIGNED_BUFFER | Py_ASNATIVEBYTES_REJECT_NEGATIVE;
  const int flags = Py_ASNATIVEBYTES_LITTLE_ENDIAN | (is_signed ? 0 : unsigned_flags);
  const Py_ssize_t needed = PyLong_AsNativeBytes(value, out, Py_ssize_t(size), flags);
  if (needed >= 0 && size_t(needed) <= size) return true;
  PyErr_SetString(PyExc_OverflowError, "the integer does not fit its limbs");
  return false;
}

PyObject* from_bytes(const unsigned char* in, size_t size, bool is_signed) {
  const int flags = Py_ASNATIVEBYTES_LITTLE_ENDIAN | (is_signed ? 0 : Py_ASNATIVEBYTES_UNSIGNED_BUFFER);
  return PyLong_FromNativeBytes(in, size, flags);
}
#else
bool to_bytes(PyObject* value, unsigned char* out, size_t size, bool is_signed) {
  return _PyLong_AsByteArray(reinterpret_cast<PyLongObject*>(value), out, size, 1, is_signed) == 0;
}

PyObject* from_bytes(const unsigned char* in, size_t size, bool is_signed) {
  return _PyLong_FromByteArray(in, size, 1, is_signed);
}
#endif

nb::bytearray pack(const nb::list& values, size_t limbs, bool is_signed) {
  const size_t size = 8 * limbs, count = values.size();
  const auto packed = nb::steal<nb::bytearray>(PyByteArray_FromStringAndSize(nullptr, count * size));
  if (!packed.is_valid()) throw nb::python_error();
  auto* out = reinterpret_cast<unsigned char*>(PyByteArray_AsString(packed.ptr()));
  for (size_t i = 0; i < count; ++i, out += size) {
    PyObject* item = PyList_GetItem(values.ptr(), i);
    if (!item || !PyLong_Check(item)) throw nb::type_error("only Python integers can be packed");
    if (!to_bytes(item, out, size, is_signed)) throw nb::python_error();
  }
  return packed;
}

nb::list unpack(const nb::bytes& packed, size_t limbs, bool is_signed) {
  const size_t size = 8 * limbs;
  const auto* in = static_cast<const unsigned char*>(packed.data());
  nb::list values;
  for (size_t i = 0; size && i + size <= packed.size(); i += size) {
    const nb::object value = nb::steal(from_bytes(in + i, size, is_signed));
    if (!value.is_valid()) throw nb::python_error();
    values.append(value);
  }
  return values;
}

// Calls f(written, read) on two dense tables with a row for each integer.
template <class F>
void convert(nb::handle written, nb::handle read, F f) {
  const Buffer to(written, 2, false, true), from(read, 2, false, false);
  const View &x = to.operand.first, &y = from.operand.first;
  if (x.rows != y.rows || !x.dense() || !y.dense())
    throw nb::type_error("the tables must be dense and alike");
  const Unlocked unlocked;
  f(x, y);
}

}  // namespace

MULACC_BINDINGS(integers) {
  m.def("cut_digits", [](nb::handle digits, nb::handle limbs, Index count, int bits, u64 n) {
    convert(digits, limbs, [&](const View& x, const View& y) { integers::cut_digits(x, y, count, bits, n); });
  });
  m.def("add_digits", [](nb::handle limbs, nb::handle digits, int bits, u64 n) {
    convert(limbs, digits, [&](const View& x, const View& y) { integers::add_digits(x, y, bits, n); });
  });
  m.def("add_paired_digits",
        [](nb::handle limbs, nb::handle first, nb::handle second, int bits, u64 p, u64 q) {
          const Buffer other(second, 2, false, false);
          convert(limbs, first, [&](const View& x, const View& y) {
            integers::add_digits(x, y, other.operand.first, bits, p, q);
          });
        });
  m.def("reduce", [](nb::handle residues, nb::handle limbs, u64 n) {
    convert(residues, limbs,
            [&](const View& x, const View& y) { integers::reduce(x.as<u64>(), y, Modulus(n)); });
  });
  m.def("pack", pack);
  m.def("unpack", unpack);
}
