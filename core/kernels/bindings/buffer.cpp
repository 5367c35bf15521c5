#include <algorithm>
#include <bit>
#include <cstring>

#include "bindings/bindings.hpp"

namespace mulacc {

static_assert(std::endian::native == std::endian::little);

Buffer::Buffer(nb::handle array, int rank, bool limb_axis, bool writable) {
  if (PyObject_GetBuffer(array.ptr(), &buffer_, writable ? PyBUF_RECORDS : PyBUF_RECORDS_RO) != 0)
    throw nb::python_error();
  const char type = buffer_.format[std::strlen(buffer_.format) - 1];
  if (rank == any_rank) rank = std::clamp(buffer_.ndim - int(limb_axis), 0, 2);
  operand.axes = buffer_.ndim - rank - int(limb_axis);
  if (!std::strchr("bhilqBHILQ", type) || operand.axes < 0 || operand.axes > Operand::most_axes) {
    PyBuffer_Release(&buffer_);
    throw nb::type_error("the kernels take integer arrays with the axes of their product");
  }
  std::copy_n(buffer_.shape, operand.axes, operand.shape.begin());
  std::copy_n(buffer_.strides, operand.axes, operand.strides.begin());

  View& view = operand.first;
  view.data = static_cast<std::byte*>(buffer_.buf);
  view.width = u8(buffer_.itemsize);
  view.swapped = buffer_.format[0] == '>' || buffer_.format[0] == '!';
  view.is_signed = type >= 'a';
  const Py_ssize_t *shape = buffer_.shape + operand.axes, *strides = buffer_.strides + operand.axes;
  view.rows = rank == 2 ? shape[0] : 1, view.row_stride = rank == 2 ? strides[0] : 0;
  view.cols = rank ? shape[rank - 1] : 1, view.col_stride = rank ? strides[rank - 1] : 0;
  if (limb_axis) view.limbs = int(shape[rank]), view.limb_stride = strides[rank];
}

}  // namespace mulacc
