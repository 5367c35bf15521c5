#include "recursion/triangles.hpp"

#include <cstring>

#include "engine/classical.hpp"
#include "engine/packed.hpp"
#include "recursion/interpreter.hpp"

namespace mulacc {
namespace {

constexpr Index stack_bytes = 4 << 10;

Index bytes_of(const View& c) {
  return is_packed(c) ? c.rows * round_up(c.cols, 64) / 8 : c.size() * c.element_bytes();
}

}  // namespace

void Triangles::accumulate_part(Part part, const View& c, const View& a, const View& b, const Scalar& alpha,
                                Run& run) const {
  if (part == Part::upper)
    return accumulate_part(Part::lower, c.transposed(), b.transposed(), a.transposed(), alpha, run);
  // Most of the workspace is left to the leaf.
  const Index most_bytes = std::max(stack_bytes, run.workspace.available() / 4);
  if (part == Part::lower && c.rows > 1 && c.rows <= side_ && bytes_of(c) <= most_bytes)
    return diagonal(c, a, b, alpha, run);
  Kernel::accumulate_part(part, c, a, b, alpha, run);
}

// The tally is the triangle's, as for any leaf that computes whole tiles. Not inlined, so that the frames of
// the halving stay small.
[[gnu::noinline]] void Triangles::diagonal(const View& c, const View& a, const View& b, const Scalar& alpha,
                                           Run& run) const {
  alignas(64) std::byte stack[stack_bytes];
  Scratch scratch(run.workspace);
  const Index bytes = bytes_of(c), entries = c.rows * (c.rows + 1) / 2;
  std::byte* const memory = bytes <= stack_bytes ? stack : scratch.take(bytes);
  const View square = is_packed(c) ? packed_view(memory, c.rows, c.cols) : c.like(memory, c.rows, c.cols);
  std::memset(memory, 0, bytes);
  const Counts before = run.counts;
  if (!run.stopped()) leaf_.accumulate(square, a, b, alpha, run);
  add_blocks(ring, Region::low, c, square, 1, run);
  run.counts = before;
  tally_classical(ring, entries * a.cols, entries, alpha, run);
}

}  // namespace mulacc
