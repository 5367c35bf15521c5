// Kronecker substitution: each element of GF(p^k) becomes 2k - 1 coefficients over GF(p), so that those of
// neighbouring products stay apart. It has one part, and takes only whole products.
#pragma once

#include "domains/lift.hpp"
#include "engine/steps.hpp"
#include "rings/extension.hpp"

namespace mulacc {

class Kronecker final : public Lift {
 public:
  // `field` is `ring`, or for p = 2 the same field in its other form.
  Kronecker(const Ring& ring, const ExtensionRing& field)
      : Lift(ring, 1, {field.base_matrix(nullptr, 1, 1), 2 * field.degree - 1}), field_(field) {}

  void split(const View& row, const View& x, Index, Run& run) const override {
    std::fill_n(row.data, row.cols * row.element_bytes(), std::byte{});
    steps::in_pieces(x, run, [&](Index, Index j, Index, Index count, Run&) {
      field_.spread(x.slice(j, count), columns(row, j, count));
    });
  }

  void join(const View& c, const View& row, Index, std::byte*, const Scalar& alpha, Run& run) const override {
    steps::in_pieces(c, run, [&](Index, Index j, Index, Index count, Run&) {
      field_.deliver(c.slice(j, count), columns(row, j, count), alpha);
    });
  }

 private:
  // The coefficients of these elements, with a column for each.
  View columns(const View& row, Index first, Index count) const {
    return field_.base_matrix(row.at(0, first * layout.spacing), count, layout.spacing).transposed();
  }

  const ExtensionRing& field_;
};

}  // namespace mulacc
