// Polynomials over GF(p^k) whose coefficients lie apart, where GF(p) has roots of unity.
#pragma once

#include "domains/convolver.hpp"
#include "domains/domain.hpp"
#include "elementwise/strips.hpp"
#include "products/lagrange.hpp"
#include "rings/extension.hpp"

namespace mulacc::transforms {

// The twiddles lie in GF(p), so a polynomial is k over GF(p), its columns. Each is transformed down to single
// values, and those multiply as elements of GF(p^k). That is 3k transforms, where a lift takes 3(2k - 1).
// The convolver has GF(p)'s own roots, as many as `Ntt::evaluate` needs. `accumulate` takes two spectra.
class ColumnDomain final : public Domain {
 public:
  ColumnDomain(const elementwise::Strips& strips, const Convolver& convolver, Index size, u64 node,
               Index capacity);

  void forward(std::byte* x, const View& a, Run& run) const override { evaluate(x, a, node_, run); }
  void multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                    Run& run) const override {
    multiply_values(sum, values(x), values(y), keep, run);
  }
  void add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const override {
    add_interpolated(c, sum, alpha, {node_, {1}}, run);
  }
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override {
    add_piece(c, a, b, alpha, {node_, {1}}, run);
  }

 private:
  friend class ColumnFolding;

  // A product modulo a node, which each block of c gains times its weight.
  struct Piece {
    u64 node, weights[Lagrange::most_points];
  };

  void add_piece(const View& c, const View& a, const View& b, const Scalar& alpha, const Piece& piece,
                 Run& run) const;
  void evaluate(std::byte* x, const View& a, u64 node, Run& run) const;
  void multiply_values(std::byte* z, const View& x, const View& y, bool keep, Run& run) const;
  void add_interpolated(const View& c, std::byte* x, const Scalar& alpha, const Piece& piece, Run& run) const;
  void each_column(std::byte* x, Run& run, Callback<std::byte*> transform) const;
  // A spectrum as a row of elements.
  View values(const std::byte* x) const;

  const elementwise::Strips& strips_;
  const Convolver& convolver_;
  const u64 node_;
  const int degree_;
};

// A product of up to `pieces` times the domain's length, from its remainders at so many nodes, by Lagrange's
// formula. It only reads a and b.
class ColumnFolding final : public Kernel {
 public:
  ColumnFolding(const ColumnDomain& domain, Index pieces);
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  const ColumnDomain& domain_;
  const Index pieces_;
  const Lagrange lagrange_;
};

}  // namespace mulacc::transforms
