// Python's integers to and from limbs, several times faster than a call of int.to_bytes for each.
#include "bindings/bindings.hpp"

namespace {

nb::bytearray pack(const nb::list& values, size_t limbs, bool is_signed) {
  const size_t size = 8 * limbs, count = values.size();
  const auto packed = nb::steal<nb::bytearray>(PyByteArray_FromStringAndSize(nullptr, count * size));
  if (!packed.is_valid()) throw nb::python_error();
  auto* out = reinterpret_cast<unsigned char*>(PyByteArray_AsString(packed.ptr()));
  for (size_t i = 0; i < count; ++i, out += size) {
    PyObject* item = PyList_GetItem(values.ptr(), i);
    if (!item || !PyLong_Check(item)) throw nb::type_error("only Python integers can be packed");
#if PY_VERSION_HEX >= 0x030d0000
    const int status = _PyLong_AsByteArray(reinterpret_cast<PyLongObject*>(item), out, size, 1, is_signed, 1);
#else
    const int status = _PyLong_AsByteArray(reinterpret_cast<PyLongObject*>(item), out, size, 1, is_signed);
#endif
    if (status < 0) throw nb::python_error();
  }
  return packed;
}

nb::list unpack(const nb::bytes& packed, size_t limbs, bool is_signed) {
  const size_t size = 8 * limbs;
  const auto* in = static_cast<const unsigned char*>(packed.data());
  nb::list values;
  for (size_t i = 0; size && i + size <= packed.size(); i += size) {
    const nb::object value = nb::steal(_PyLong_FromByteArray(in + i, size, 1, is_signed));
    if (!value.is_valid()) throw nb::python_error();
    values.append(value);
  }
  return values;
}

}  // namespace

MULACC_BINDINGS(integers) {
  m.def("pack", pack);
  m.def("unpack", unpack);
}
