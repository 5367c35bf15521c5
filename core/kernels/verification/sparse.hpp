// The check of a product whose left factor is sparse: it is taken again, term by term.
#pragma once

#include "sparse/pattern.hpp"
#include "verification/check.hpp"

namespace mulacc::verification {

class SparseCheck final : public Check {
 public:
  // Without `right`, b is dense.
  SparseCheck(const Plain& plain, Part part, const Pattern& left, const Pattern* right)
      : Check(plain, 2), part_(part), left_(left), right_(right) {}

 private:
  void walk(Pass& pass) const override;
  void add_terms(const View& z, Index top, Index first, const Batch::Item& item, Run& run) const;

  const Part part_;
  const Pattern& left_;
  const Pattern* const right_;
};

}  // namespace mulacc::verification
