// The truncated transform across blocks, in place.
#pragma once
#include "in_place/blocks/leaves.hpp"

namespace mulacc::transforms {

// Does the task at the root, Y^size - 1, where c holds the whole of (1 ± Y)·a·b. Unless the root is a leaf,
// c is a whole number of leaves, and the root at most 2·leaf.length of them. If a and b have the same rows,
// they are transformed once. They are restored even if the run is stopped, and only the leaves take
// workspace.
void accumulate_blocks(const BlockSteps& steps, const BlockLeaf& leaf, const BlockLeaf::Task& task, Run& run);

}  // namespace mulacc::transforms
