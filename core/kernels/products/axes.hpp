// A batch of polynomial products, seen as products of matrices: c[i, j] += Σ a[i, k]·b[k, j].
#pragma once

#include "engine/batch.hpp"

namespace mulacc {

// How far an entry of c, a and b lies from the first, in bytes.
struct Offsets {
  Index c = 0, a = 0, b = 0;

  Offsets plus(const Offsets& step, Index times = 1) const {
    return {c + times * step.c, a + times * step.a, b + times * step.b};
  }
};

// Some of a batch's axes, counted through as one.
class Axes {
 public:
  void add(Index length, const Offsets& stride) {
    lengths_[count_] = length, strides_[count_++] = stride, size_ *= length;
  }
  Index size() const { return size_; }

  // How many neighbours, from entry i on, lie one `stride` apart.
  Index run_from(Index i) const {
    return count_ > 1 ? lengths_[count_ - 1] - i % lengths_[count_ - 1] : size_ - i;
  }
  Offsets stride() const { return count_ ? strides_[count_ - 1] : Offsets{}; }

  Offsets operator[](Index i) const {
    Offsets sum;
    for (int axis = count_ - 1; axis > 0; i /= lengths_[axis--])
      sum = sum.plus(strides_[axis], i % lengths_[axis]);
    return count_ ? sum.plus(strides_[0], i) : sum;
  }

 private:
  int count_ = 0;
  Index size_ = 1;
  std::array<Index, Operand::most_axes> lengths_;
  std::array<Offsets, Operand::most_axes> strides_;
};

// Each axis is of one kind, by which operands move along it.
struct Matrices {
  Matrices(const Operand& c, const Operand& a, const Operand& b) : c(c.first), a(a.first), b(b.first) {
    for (int axis = 0; axis < c.axes; ++axis) {
      const Offsets stride{c.strides[axis], a.strides[axis], b.strides[axis]};
      (!stride.c ? terms : !stride.b ? rows : !stride.a ? cols : products).add(c.shape[axis], stride);
    }
  }

  View c, a, b;
  Axes products, rows, cols, terms;
};

inline View shifted(View view, Index offset) { return view.data += offset, view; }

inline Batch batch_of_one(const View& c, const View& a, const View& b) {
  Operand operands[3];
  operands[0].first = c, operands[1].first = a, operands[2].first = b;
  return {operands[0], operands[1], operands[2]};
}

}  // namespace mulacc
