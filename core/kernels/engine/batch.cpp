#include "engine/batch.hpp"

#include <algorithm>

namespace mulacc {
namespace {

// Whether the last two axes step through memory as one would.
bool last_axes_join(const Operand& x) {
  const int last = x.axes - 1;
  return last > 0 && x.strides[last - 1] == x.shape[last] * x.strides[last];
}

}  // namespace

Index Operand::size() const {
  Index size = 1;
  for (int axis = 0; axis < axes; ++axis) size *= shape[axis];
  return size;
}

View Operand::operator[](Index i) const {
  View view = first;
  for (int axis = axes - 1; axis > 0; --axis) {
    view.data += i % shape[axis] * strides[axis];
    i /= shape[axis];
  }
  if (axes > 0) view.data += i * strides[0];
  return view;
}

Batch::Batch(const Operand& c, const Operand& a, const Operand& b) {
  c_.first = c.first, a_.first = a.first, b_.first = b.first;
  const auto length = [](const Operand& x, int from_end) {
    return from_end <= x.axes ? x.shape[x.axes - from_end] : 1;
  };
  for (const bool summed : {false, true}) {
    for (int from_end = std::max(a.axes, b.axes); from_end > 0; --from_end) {
      const Index size = length(a, from_end) == 1 ? length(b, from_end) : length(a, from_end);
      if (size == 1 || summed != (length(c, from_end) == 1)) continue;
      if (summed) summands_ *= size;
      for (auto [to, from] : {std::pair{&c_, &c}, {&a_, &a}, {&b_, &b}}) {
        to->shape[to->axes] = size;
        to->strides[to->axes++] = length(*from, from_end) == 1 ? 0 : from->strides[from->axes - from_end];
      }
      if (!last_axes_join(c_) || !last_axes_join(a_) || !last_axes_join(b_)) continue;
      for (Operand* x : {&c_, &a_, &b_}) {
        --x->axes;
        x->shape[x->axes - 1] *= size, x->strides[x->axes - 1] = x->strides[x->axes];
      }
    }
  }
}

}  // namespace mulacc
