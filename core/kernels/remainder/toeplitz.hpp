// Kernels whose c is a window on a·b: it gains the coefficients from x^shift on, as many as it has.
#pragma once

#include "products/folding.hpp"
#include "remainder/windows.hpp"

namespace mulacc {

class FoldedWindow final : public Kernel {
 public:
  FoldedWindow(const transforms::InterpolatedFolding& folding, Index shift)
      : Kernel(folding.ring), folding_(folding), shift_(shift) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override {
    folding_.accumulate_window(c, a, b, shift_, alpha, run);
  }

 private:
  const transforms::InterpolatedFolding& folding_;
  const Index shift_;
};

class PiecedWindow final : public Kernel {
 public:
  PiecedWindow(const Ring& ring, Windows windows, Index shift)
      : Kernel(ring), windows_(std::move(windows)), shift_(shift) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override {
    windows_.accumulate(c, a, b, -shift_, 0, alpha, run);
  }

 private:
  const Windows windows_;
  const Index shift_;
};

// For shift = b.cols - 1 and a.cols = c.cols + b.cols - 1. Rows that overlap make a's memory a Hankel matrix.
class ToeplitzMatrix final : public Kernel {
 public:
  explicit ToeplitzMatrix(const Kernel& matrix) : Kernel(matrix.ring), matrix_(matrix) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override {
    View hankel = a.block(0, 0, b.cols, c.cols);
    hankel.row_stride = a.col_stride;
    matrix_.accumulate(c, b.reversed(), hankel, alpha, run);
  }

 private:
  const Kernel& matrix_;
};

}  // namespace mulacc
