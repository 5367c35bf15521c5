// One whole call: check the values, scale c, and run the plan's kernel over the batch.
#pragma once

#include <chrono>
#include <optional>

#include "engine/kernel.hpp"

namespace mulacc {

// What a run has done, since `start`.
struct Tallies {
  using Clock = std::chrono::steady_clock;
  Tallies(const Run& run, Clock::time_point start)
      : counts(run.counts),
        peak(run.workspace.peak()),
        depth(run.deepest()),
        threads(run.threads_used()),
        seconds(std::chrono::duration<double>(Clock::now() - start).count()) {}

  Counts counts;
  Index peak;
  int depth, threads;
  double seconds;
};

// The same layout, with its first element at `data`. It is quicker than a plain copy.
Operand moved(const Operand& operand, std::byte* data);

// The same elements as fewer, taller views, where the last batch axis can stand as the rows.
Operand flattened(const Operand& operand);

// The place of the first value that is no element, counted in row-major order.
std::optional<Index> find_fault(const Ring& ring, const Operand& operand, Run& run);

// c ← beta·c + alpha·a·b on `part` of c. The product goes into the first `reach` columns of c.
void execute(const Kernel& kernel, const Operand& c, const Operand& a, const Operand& b, const Scalar& alpha,
             const Scalar& beta, Part part, Index reach, Run& run);

}  // namespace mulacc
