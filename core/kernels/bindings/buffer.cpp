#include <algorithm>
#include <bit>
#include <cstring>

#include "bindings/bindings.hpp"
#include "engine/packed.hpp"

namespace mulacc {

static_assert(std::endian::native == std::endian::little);

namespace {

// The axes of a `mulacc.operands.bits.BitView`, in bits, from those of its memory.
struct PackedAxes {
  PackedAxes(nb::handle bits, const Py_buffer& memory) : start(nb::cast<Index>(bits.attr("start"))) {
    const int packed_axis = nb::cast<int>(bits.attr("axis"));
    for (int axis = 0, source = 0; axis < memory.ndim; ++axis) {
      const bool is_packed = axis == packed_axis;
      shape[axis] = is_packed ? nb::cast<Index>(bits.attr("length")) : memory.shape[source];
      strides[axis] = is_packed ? 1 : 8 * memory.strides[source++];
    }
  }

  Index start;
  Py_ssize_t shape[Operand::most_axes + 2], strides[Operand::most_axes + 2];
};

}  // namespace

Buffer::Buffer(nb::handle array, int rank, bool limb_axis, bool writable) {
  const bool packed = !PyObject_CheckBuffer(array.ptr()) && nb::hasattr(array, "memory");
  const nb::object memory = packed ? array.attr("memory") : nb::borrow(array);
  if (PyObject_GetBuffer(memory.ptr(), &buffer_, writable ? PyBUF_RECORDS : PyBUF_RECORDS_RO) != 0)
    throw nb::python_error();
  const char type = buffer_.format[std::strlen(buffer_.format) - 1];
  if (rank == any_rank) rank = std::clamp(buffer_.ndim - int(limb_axis), 0, 2);
  operand.axes = buffer_.ndim - rank - int(limb_axis);
  if (!std::strchr("bhilqBHILQ", type) || operand.axes < 0 || operand.axes > Operand::most_axes) {
    PyBuffer_Release(&buffer_);
    throw nb::type_error("the kernels take integer arrays with the axes of their product");
  }
  std::optional<PackedAxes> bits;
  const Py_ssize_t *shape = buffer_.shape, *strides = buffer_.strides;
  if (packed) bits.emplace(array, buffer_), shape = bits->shape, strides = bits->strides;
  std::copy_n(shape, operand.axes, operand.shape.begin());
  std::copy_n(strides, operand.axes, operand.strides.begin());

  View& view = operand.first;
  view.data = static_cast<std::byte*>(buffer_.buf);
  view.width = u8(buffer_.itemsize);
  view.swapped = buffer_.format[0] == '>' || buffer_.format[0] == '!';
  view.is_signed = type >= 'a';
  shape += operand.axes, strides += operand.axes;
  view.rows = rank == 2 ? shape[0] : 1, view.row_stride = rank == 2 ? strides[0] : 0;
  view.cols = rank ? shape[rank - 1] : 1, view.col_stride = rank ? strides[rank - 1] : 0;
  if (limb_axis) view.limbs = int(shape[rank]), view.limb_stride = strides[rank];
  if (!packed) return;
  const bool big = nb::cast<bool>(array.attr("is_big"));
  view.limb_stride = (big ? 8 * view.width - 1 : 0) ^ (view.swapped ? 8 * view.width - 8 : 0);
  view.data = packed_view(view.data, 0, 0).data + bits->start, view.width = 0, view.swapped = false;
}

}  // namespace mulacc
