// Solves a system from its factors, by repeating an elimination's row operations on the right-hand side.
#pragma once

#include <vector>

#include "engine/kernel.hpp"

namespace mulacc::elimination {

// On `count` rows from `row`. F is the block of the factors in those rows, with `depth` columns from `col`.
struct RowOperation {
  enum class Kind {
    subtract,  // F times the rows from `source`
    multiply,  // by F, which is square
    swap,      // with the rows from `source`
    vanish,    // they must be zero, or else there is no solution
  };

  Kind kind;
  Index row, count, source, col, depth;
  const Kernel* product;
};

// c starts with the rows of b, and the operations are done on it. It is zero, or b itself. a is not used.
// It throws Declined if there is no solution.
class Substitution : public Kernel {
 public:
  // The items of a batch are solved side by side in the workspace, up to `most_columns` at a time.
  Substitution(const Ring& ring, const View& factors, std::vector<RowOperation> operations,
               Index most_columns)
      : Kernel(ring), factors_(factors), operations_(std::move(operations)), most_columns_(most_columns) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override;

 private:
  // x holds the items from `first` on, of so many columns each.
  void solve(const View& x, Index first, Index columns, Run& run) const;

  const View factors_;
  const std::vector<RowOperation> operations_;
  const Index most_columns_;
};

}  // namespace mulacc::elimination
