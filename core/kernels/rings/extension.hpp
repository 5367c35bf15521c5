// GF(p^k). An element is the number whose base-p digits are its coefficients, or else has those `apart`, as
// its limbs. Arithmetic spreads a run of elements into rows, one for each power of x, and leaves those to the
// prime field.
#pragma once

#include <vector>

#include "arithmetic/limbs.hpp"

namespace mulacc {

// One limb of each element.
inline View limb_of(View view, int index) {
  view.data += index * view.limb_stride, view.limbs = 1;
  return view;
}

// Every limb as an element, if those of a row are evenly spaced.
inline std::optional<View> all_limbs(View view) {
  if (view.cols > 1 && view.col_stride != view.limbs * view.limb_stride) return {};
  view.cols *= view.limbs, view.col_stride = view.limb_stride, view.limbs = 1;
  return view;
}

class ExtensionRing : public Ring {
 public:
  // `base` is GF(p), x^k is the polynomial with the k coefficients `tail`, and `largest` is p^k - 1.
  // Coefficients can lie apart if p is a word and they fit a Scalar. Limbs of any width then hold them, and
  // a view that is only read may have the constant terms alone.
  ExtensionRing(const Ring& base, const Scalar& p, const std::vector<Scalar>& tail, const Scalar& largest,
                bool apart);

  Scalar sum(const Scalar& x, const Scalar& y) const override { return combined(x, y, 1); }
  Scalar product(const Scalar& x, const Scalar& y) const override {
    return y == Scalar(1) ? x : combined(0, x, y);
  }
  Scalar negative(const Scalar& x) const override { return combined(0, x, minus_one_); }
  Scalar inverse(const Scalar& x) const override { return inverse_in_field(x, largest_); }

  std::optional<Position> find_invalid(const View& view) const override;
  void add(const View& dst, const View& src, const Scalar& by) const override;
  void scale(const View& dst, const Scalar& by) const override;

  // A row-major matrix over the prime field.
  View base_matrix(void* memory, Index rows, Index cols) const {
    return digit_.like(static_cast<std::byte*>(memory), rows, cols);
  }
  Index digit_bytes() const { return digit_.element_bytes(); }
  int element_limbs() const { return size_; }
  const Scalar& largest() const { return largest_; }
  // The terms of x^k that are not zero, by degree.
  const std::vector<std::pair<int, Scalar>>& tail_terms() const { return tail_terms_; }

  // Column j of `coefficients` becomes the k coefficients of element j of the row, and the reverse.
  void spread(const View& row, const View& coefficients) const;
  void gather(const View& coefficients, const View& row) const;
  // The row gains alpha times the polynomials in the columns of `sums`, which has 2k - 1 rows and is
  // destroyed.
  void deliver(const View& row, const View& sums, const Scalar& alpha) const;

  const Ring& base;
  const int degree;
  const bool apart;

 private:
  // A stack frame holds the 2k - 1 coefficients of one product or more: an element has no more digits, and
  // no more bytes of digits, than bits.
  static constexpr Index digit_words = 8 * Scalar::capacity, frame_bytes = 16 * digit_words;
  struct Frame {
    alignas(64) std::byte bytes[frame_bytes];
  };

  Scalar combined(Scalar z, const Scalar& x, const Scalar& by) const;
  View row_of(const Scalar& x) const { return View::of(x.limbs.data(), 1, 1, size_); }
  bool is_narrow() const { return size_ == 1 && largest_.word() >> 32 == 0; }
  void fold(const View& sums) const;
  void combine(const View& row, bool keep, const View& terms, const Scalar& by) const;
  void combine_views(const View& dst, bool keep, const View& src, const Scalar& by) const;

  Scalar p_, minus_one_, largest_;
  int size_;  // limbs in an element
  View digit_;
  Index piece_;  // elements in a frame
  std::vector<u64> tail_;
  std::vector<std::pair<int, Scalar>> tail_terms_;
  limbs::Divisor divisor_;  // for p past a word
  // Otherwise p^group_ = group_power_ is the highest power in a word.
  int group_ = 1;
  u64 group_power_;
};

}  // namespace mulacc
