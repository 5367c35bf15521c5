// The paper's elementary steps on blocks: tallied, and shared among the threads when they are large.
// They run to the end even once the product is stopped, since they restore the inputs.
#pragma once

#include "engine/ring.hpp"
#include "engine/run.hpp"

namespace mulacc::steps {

void add(const Ring& ring, const View& dst, const View& src, const Scalar& by, Run& run);
void scale(const Ring& ring, const View& dst, const Scalar& by, Run& run);
void swap(const View& x, const View& y);

// Calls f(row, col, rows, cols, worker) on blocks that tile `view`, in parallel if it is large.
void in_pieces(const View& view, Run& run, Callback<Index, Index, Index, Index, Run&> f);

}  // namespace mulacc::steps
