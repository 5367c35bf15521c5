// Operands with leading axes, and the products that they make when those axes are broadcast.
#pragma once

#include <array>

#include "engine/view.hpp"

namespace mulacc {

// An array of views that differ only in where they start.
struct Operand {
  static constexpr int most_axes = 16;

  View first;
  int axes = 0;
  std::array<Index, most_axes> shape, strides;

  Index size() const;
  View operator[](Index i) const;  // in row-major order
};

class Batch {
 public:
  struct Item {
    View c, a, b;
  };

  // The leading axes must broadcast. Products are summed into c along those that it lacks.
  Batch(const Operand& c, const Operand& a, const Operand& b);

  Index size() const { return c_.size(); }
  // Items with the same c are neighbours, in runs of this length.
  Index summands() const { return summands_; }
  Item operator[](Index i) const { return {c_[i], a_[i], b_[i]}; }

  // The operands after broadcasting: one shape, in as few axes as the strides allow, the summed ones last.
  const Operand& c() const { return c_; }
  const Operand& a() const { return a_; }
  const Operand& b() const { return b_; }

 private:
  Operand c_, a_, b_;
  Index summands_ = 1;
};

}  // namespace mulacc
