// Carries polynomials from a large ring to a few over smaller rings, where the fast kernels are, and back.
#pragma once

#include <vector>

#include "domains/domain.hpp"

namespace mulacc {

// A polynomial splits into `parts`, and each part of a product is the product of those parts. Both ways are
// linear and take a group of parts at a time, as the rows of a matrix, so the parts of a sum of products can
// go into c as they come.
class Lift {
 public:
  static constexpr Index largest_group = 24;

  struct Layout {
    View element;       // of a part
    Index spacing = 1;  // the coefficients of a part, for each of a product's own
    Index padding = 1;  // a row's memory holds a multiple of this many
    Index carry = 0;    // the bytes that wait from one group to the next, for each coefficient of c
  };

  Lift(const Ring& ring, Index parts, const Layout& layout) : ring(ring), parts(parts), layout(layout) {}
  virtual ~Lift() = default;

  // The rows become the parts of x from `first` on, and then zeros.
  virtual void split(const View& rows, const View& x, Index first, Run& run) const = 0;
  // What a part of a product must be multiplied by, before it is joined.
  virtual Scalar scale(Index) const { return 1; }
  // c gains alpha times the share of these rows. It may spoil them, and a spare row after them. Groups come
  // in order, with one `carry`.
  virtual void join(const View& c, const View& rows, Index first, std::byte* carry, const Scalar& alpha,
                    Run& run) const = 0;

  // The length of the parts of a factor, and the elements that a row takes for any polynomial this long.
  Index factor_length(Index length) const { return length * layout.spacing - layout.spacing / 2; }
  Index row_length(Index length) const { return round_up(length * layout.spacing, layout.padding); }

  // The lengths that a, b and their product are padded to, and whether the kernels leave a and b alone.
  struct Lengths {
    Index m, n, product;
    bool only_read;
  };
  // c += alpha·a·b, by a kernel for each part. It takes group + 1 rows of m + n coefficients and the carry,
  // on the stack if they fit, and what those kernels take.
  void multiply(const View& c, const View& a, const View& b, const Scalar& alpha, const Lengths& lengths,
                const std::vector<const Kernel*>& kernels, Index group, Run& run) const;

  const Ring& ring;
  const Index parts;
  const Layout layout;
};

// A spectrum is those of the parts, one after another. The lift must bound the sums of `capacity` products.
class LiftedDomain final : public Domain {
 public:
  // The parts' domains are alike but for their rings, and hold `length` of the lift's coefficients.
  LiftedDomain(const Lift& lift, const std::vector<const Domain*>& domains, Index group, Index length,
               Index capacity);

  void forward(std::byte* x, const View& a, Run& run) const override;
  void multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                    Run& run) const override;
  void multiply_matrices(const SpectrumProduct& product, Run& run) const override;
  bool sums_lazily() const override { return part(0).sums_lazily(); }
  void add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const override;
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  const Domain& part(Index i) const { return static_cast<const Domain&>(*parts_[i]); }
  View take_rows(Scratch& scratch, Index coefficients) const;

  const Lift& lift_;
  const std::vector<const Kernel*> parts_;
  const Index group_;
};

}  // namespace mulacc
