// Products whose left factor is sparse. A factor's operand is the row of its values.
#pragma once

#include "engine/kernel.hpp"
#include "sparse/pattern.hpp"

namespace mulacc {

class SparseByDense final : public Kernel {
 public:
  SparseByDense(const Ring& ring, const Pattern& left) : Kernel(ring), left_(left) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  const Pattern& left_;
};

// c gains the sparse matrix itself. b is not used.
class SparseEntries final : public Kernel {
 public:
  SparseEntries(const Ring& ring, const Pattern& pattern) : Kernel(ring), pattern_(pattern) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  const Pattern& pattern_;
};

// The right factor must be grouped by rows.
class SparseBySparse final : public Kernel {
 public:
  SparseBySparse(const Ring& ring, const Pattern& left, const Pattern& right)
      : Kernel(ring), left_(left), right_(right) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override {
    accumulate_part(Part::whole, c, a, b, alpha, run);
  }
  void accumulate_part(Part part, const View& c, const View& a, const View& b, const Scalar& alpha,
                       Run& run) const override;

 private:
  const Pattern &left_, &right_;
};

}  // namespace mulacc
