// One whole call: check the values, scale c, and run the plan's kernel over the batch.
#pragma once

#include <optional>

#include "engine/kernel.hpp"

namespace mulacc {

// The place of the first value that is no element, counted in row-major order.
std::optional<Index> find_fault(const Ring& ring, const Operand& operand, Run& run);

// c ← beta·c + alpha·a·b on `part` of c. The product goes into the first `reach` columns of c.
void execute(const Kernel& kernel, Operand c, const Operand& a, const Operand& b, const Scalar& alpha,
             const Scalar& beta, Part part, Index reach, Run& run);

}  // namespace mulacc
