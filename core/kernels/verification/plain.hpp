// Products by their definitions, on views of any layout. The checks are made of these.
#pragma once

#include "engine/run.hpp"
#include "rings/extension.hpp"
#include "verification/sums.hpp"

namespace mulacc::verification {

// dst = src, whatever their widths and layouts.
void copy(const View& dst, const View& src);

// Each product returns early once the run is stopped. Any operand may be empty.
class Plain {
 public:
  // Z/(largest + 1), GF(2^degree) with x^degree = tail, and GF(p^k) over the Plain of GF(p).
  static std::unique_ptr<Plain> modular(const Ring& ring, const Scalar& largest);
  static std::unique_ptr<Plain> binary(const Ring& ring, const Scalar& largest, const Scalar& tail);
  static std::unique_ptr<Plain> extension(const ExtensionRing& ring, const Scalar& largest,
                                          const Plain& base);
  virtual ~Plain() = default;

  // c += a·b, for matrices.
  virtual void multiply(const View& c, const View& a, const View& b, Run& run) const = 0;
  // The row c gains the coefficients of a·b from x^first on.
  virtual void convolve(const View& c, const View& a, const View& b, Index first, Run& run) const = 0;
  // c[j] += a[j]·b[j], for rows.
  virtual void pointwise(const View& c, const View& a, const View& b) const = 0;

  // The row dst gains by·src.
  void add(const View& dst, const View& src, const Scalar& by, Run& run) const {
    multiply(dst, View::of(by.limbs.data(), 1, 1, element.limbs), src, run);
  }

  const Ring& ring;
  const Scalar largest;
  const View element;  // the width and the limbs that it is quickest on

 protected:
  Plain(const Ring& ring, const Scalar& largest, const View& element)
      : ring(ring), largest(largest), element(element) {}
};

// Memory for one row-major matrix at a time. It is no part of the workspace.
class Sheet {
 public:
  explicit Sheet(const View& element) : element_(element) {}
  Sheet(const Sheet&) = delete;

  View blank(Index rows, Index cols);  // with any content
  View zeros(Index rows, Index cols);

 private:
  const View element_;
  u64 near_[64];
  std::unique_ptr<u64[]> far_;
  Index words_ = std::size(near_);
};

}  // namespace mulacc::verification
