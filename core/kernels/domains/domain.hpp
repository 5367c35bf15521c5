// Polynomials as spectra, which can be kept, multiplied and summed before one inverse transform.
#pragma once

#include <algorithm>

#include "engine/kernel.hpp"

namespace mulacc {

// A matrix of spectra. Strides are in bytes.
struct Spectra {
  std::byte* data;
  Index row_stride = 0, col_stride = 0;

  std::byte* at(Index row, Index col) const { return data + row * row_stride + col * col_stride; }
  Spectra block(Index row, Index col) const { return {at(row, col), row_stride, col_stride}; }
};

// sums = x·y for matrices of spectra, plus the products that `sums` holds if `keep`.
struct SpectrumProduct {
  Spectra sums, x, y;
  Index rows, terms, cols;
  bool keep;

  // At most so many rows, terms and columns, from those places on. Earlier terms are taken to be done.
  SpectrumProduct block(Index i, Index k, Index j, Index most_rows, Index most_terms, Index most_cols) const {
    return {sums.block(i, j),
            x.block(i, k),
            y.block(k, j),
            std::min(most_rows, rows - i),
            std::min(most_terms, terms - k),
            std::min(most_cols, cols - j),
            keep || k > 0};
  }
  // The same from so many bytes into each spectrum.
  SpectrumProduct from(Index bytes) const {
    SpectrumProduct rest = *this;
    rest.sums.data += bytes, rest.x.data += bytes, rest.y.data += bytes;
    return rest;
  }
};

// Multiplies polynomials of up to `length` coefficients modulo x^length ± 1, or else whole products of up to
// that length. It only reads its inputs. c has `length` coefficients, or as many as a·b if that is fewer.
//
//   forward(x, a); forward(y, b); multiply_add(sum, x, y, false); add_inverse(c, sum, alpha)
//
// does c += alpha·a·b. So does `accumulate`, which may be faster, in at most three spectra and twice
// `scratch`. Every method tallies its operations, and may run on several threads at once.
class Domain : public Kernel {
 public:
  const Index length;
  // Of one spectrum: a multiple of the workspace's alignment, which its address must be too.
  const Index bytes;
  // How many products of any elements one spectrum can sum, and still give them back exactly.
  const Index capacity;
  // The most that any one step takes from the workspace. `multiply_add` may use it too.
  const Index scratch;

  virtual void forward(std::byte* x, const View& a, Run& run) const = 0;
  // The same for any integers of a's signed type, of up to four bytes. Only words have this.
  virtual void forward_signed(std::byte* x, const View& a, Run& run) const;
  // sum = x·y, plus the products that it holds if `keep`. It may be x or y.
  virtual void multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                            Run& run) const = 0;
  // The sums may be x if there is one term and one column. Once the run has stopped they may be anything.
  virtual void multiply_matrices(const SpectrumProduct& product, Run& run) const;
  // Whether that is much faster than `multiply_add` for each term, as it reduces a sum only once.
  virtual bool sums_lazily() const { return false; }
  // c += alpha·sum, which is spoiled.
  virtual void add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const = 0;

  // Spectra of up to so many bytes in all go on the stack, and not in the workspace.
  static constexpr Index stack_bytes = 24 << 10;

 protected:
  Domain(const Ring& ring, Index length, Index bytes, Index capacity, Index scratch = 0)
      : Kernel(ring),
        length(length),
        bytes(round_up(bytes, Workspace::alignment)),
        capacity(capacity),
        scratch(scratch) {}
};

}  // namespace mulacc
