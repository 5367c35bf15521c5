// The loops around the micro-kernel, written once for every instruction set.
#include "leaves/matrix/planes.hpp"

#include <algorithm>
#include <stdexcept>

#include "engine/classical.hpp"
#include "leaves/matrix/transfers.hpp"

namespace mulacc {
namespace {

// The smallest multiple of `unit` that covers `length` in as few steps as `limit` does, or in the next
// multiple of `ways` steps.
Index even_step(Index length, Index limit, Index unit, Index ways = 1) {
  return round_up(ceil_div(length, round_up(ceil_div(length, limit), ways)), unit);
}

// The columns [first, last) of a row that lie in `part`, where the diagonal crosses it at `diagonal`.
std::pair<Index, Index> columns_in(Part part, Index diagonal, Index cols) {
  if (part == Part::lower) return {0, std::clamp<Index>(diagonal + 1, 0, cols)};
  return {part == Part::upper ? std::clamp<Index>(diagonal, 0, cols) : 0, cols};
}

// The rows [first, last) of a block that meet `part`. The diagonal crosses its first row at `diagonal`.
std::pair<Index, Index> rows_in(Part part, Index diagonal, Index rows, Index cols) {
  if (part == Part::lower) return {std::clamp<Index>(-diagonal, 0, rows), rows};
  return {0, part == Part::upper ? std::clamp<Index>(cols - diagonal, 0, rows) : rows};
}

}  // namespace

struct PlaneMatrix::Job {
  Part part;
  View c, a, b;
  Scalar alpha;
  Blocking step;
  Index a_at, sums_at, out_at, bytes;  // in a thread's memory, which starts with the panel of b
  Run::Meter meter;
};

PlaneMatrix::PlaneMatrix(const Ring& ring, const Modulus& modulus, const PlaneLoops& loops, Scheme scheme,
                         Blocking blocking, Index thin, const Kernel* fallback, const Kept* kept_a,
                         const Kept* kept_b)
    : Kernel(ring),
      modulus_(modulus),
      loops_(loops),
      scheme_(std::move(scheme)),
      blocking_(blocking),
      thin_(thin),
      fallback_(fallback),
      kept_a_(kept_a),
      kept_b_(kept_b) {}

bool PlaneMatrix::keep(const View& a, const View& b, Index step, Run& run) const {
  const auto fill = [&](const Kept& kept, Index lines, auto pack) {
    return kept.fill(kept_before(lines, a.cols, step), run, [&] {
      run.parallel(ceil_div(a.cols, step), 0, [&](Index i, Run& worker) {
        const Index k = i * step;
        if (!worker.stopped()) pack(k, std::min(step, a.cols - k), kept.data() + kept_before(lines, k, step));
      });
    });
  };
  const auto pack_a = [&](Index k, Index depth, std::byte* to) {
    loops_.pack_a(modulus_, scheme_.a, a.block(0, k, a.rows, depth), to);
  };
  const auto pack_b = [&](Index k, Index depth, std::byte* to) {
    loops_.pack_b(modulus_, scheme_.b, b.block(k, 0, depth, b.cols), to);
  };
  return (!kept_a_ || fill(*kept_a_, lines_of_a(a), pack_a)) &&
         (!kept_b_ || fill(*kept_b_, lines_of_b(b), pack_b));
}

void PlaneMatrix::accumulate_part(Part part, const View& c, const View& a, const View& b, const Scalar& alpha,
                                  Run& run) const {
  if (fallback_ && std::min({c.rows, c.cols, a.cols}) < thin_)
    return fallback_->accumulate_part(part, c, a, b, alpha, run);
  if (c.column_major() && !c.transposed().column_major() && !kept_a_ && !kept_b_) {
    const Part mirror = part == Part::whole ? part : part == Part::lower ? Part::upper : Part::lower;
    return accumulate_part(mirror, c.transposed(), b.transposed(), a.transposed(), alpha, run);
  }

  // Threads share nothing: each takes whole panels of columns or, where c is narrow, a band of rows.
  const bool by_rows = c.cols < std::min(c.rows, blocking_.cols) / 2;
  const Index ways = run.threads() * (part == Part::whole || run.threads() == 1 ? 1 : 2);
  const Index even_depth = std::min(blocking_.depth, even_step(a.cols, blocking_.depth, loops_.run));
  // A kept b is packed in whole strips, which a panel must not cut.
  const Index unit = c.cols < loops_.cols && !kept_b_ ? loops_.lanes : loops_.cols;
  const Blocking step{even_step(c.rows, blocking_.rows, loops_.rows),
                      kept_a_ || kept_b_ ? blocking_.depth : even_depth,
                      even_step(c.cols, blocking_.cols, unit, by_rows ? 1 : ways)};
  const Index band = by_rows ? round_up(ceil_div(c.rows, ways), step.rows) : c.rows;
  const Index tile = step.rows * loops_.cols;
  const Index a_at = kept_b_ ? 0 : round_up(scheme_.b.planes * step.cols * line(step.depth), 64);
  const Index sums_at = a_at + (kept_a_ ? 0 : round_up(scheme_.a.planes * step.rows * line(step.depth), 64));
  const Index out_at = sums_at + scheme_.products() * tile * Index(sizeof(u32));
  const Index bytes = out_at + scheme_.limbs * tile * Index(sizeof(u64));
  const bool on_stack = bytes > run.workspace.available();
  if (on_stack && bytes > stack_bytes) {
    if (!fallback_) throw std::logic_error("the planes were planned for a larger workspace");
    return fallback_->accumulate_part(part, c, a, b, alpha, run);
  }
  if (!keep(a, b, step.depth, run)) return;

  const Index outputs = part == Part::whole ? c.size() : c.rows * (c.rows + 1) / 2;
  const Job job{
      part, c, a, b, alpha, step, a_at, sums_at, out_at, bytes, {run, double(outputs) * double(a.cols)}};
  const Index panels = ceil_div(c.cols, step.cols);
  run.parallel(panels * ceil_div(c.rows, band), on_stack ? 0 : bytes, [&](Index task, Run& worker) {
    const Index panel = part == Part::upper ? panels - 1 - task % panels : task % panels;  // tallest first
    const Index row = task / panels * band;
    alignas(64) std::byte stack[stack_bytes];
    Scratch scratch(worker.workspace);
    multiply_panel(job, row, std::min(band, c.rows - row), panel * step.cols,
                   on_stack ? stack : scratch.take(bytes), worker);
  });
  tally_classical(ring, outputs * a.cols, outputs, alpha, run);
}

void PlaneMatrix::multiply_panel(const Job& job, Index row, Index rows, Index col, std::byte* memory,
                                 Run& run) const {
  const Index cols = std::min(job.step.cols, job.c.cols - col);
  const auto [first, last] = rows_in(job.part, row - col, rows, cols);
  for (Index k = 0; k < job.a.cols && first < last && !run.stopped(); k += job.step.depth) {
    const Index depth = std::min(job.step.depth, job.a.cols - k);
    Packed packed{memory + job.a_at, memory, round_up(job.a.rows, loops_.rows) * line(depth)};
    if (kept_b_)
      packed.b = kept_b_->data() + kept_before(lines_of_b(job.b), k, job.step.depth) +
                 col * scheme_.b.planes * line(depth);
    else
      loops_.pack_b(modulus_, scheme_.b, job.b.block(k, col, depth, cols), memory);
    for (Index i = row + first; i < row + last && !run.stopped(); i += job.step.rows) {
      const Index height = std::min(job.step.rows, row + last - i);
      if (kept_a_) {
        packed.a = kept_a_->data() + kept_before(lines_of_a(job.a), k, job.step.depth) + i * line(depth);
      } else {
        loops_.pack_a(modulus_, scheme_.a, job.a.block(i, k, height, depth), memory + job.a_at);
        packed.a_plane = round_up(height, loops_.rows) * line(depth);
      }
      multiply_block(job, job.c.block(i, col, height, cols), i - col, depth, packed, memory);
    }
    const double corner = job.part == Part::whole ? 0 : double(cols) * double(cols - 1) / 2;
    job.meter.advance(std::max(0.0, double(last - first) * double(cols) - corner) * double(depth));
  }
}

// Packed b is strip after strip, each holding its planes in turn. Packed a is plane after plane.
void PlaneMatrix::multiply_block(const Job& job, const View& c, Index diagonal, Index terms,
                                 const Packed& packed, std::byte* memory) const {
  const Index depth = round_up(terms, loops_.run), line = depth * loops_.entry_bytes;
  const Index stride = job.step.rows * loops_.cols;
  u32* sums = reinterpret_cast<u32*>(memory + job.sums_at);
  for (Index j = 0; j < c.cols; j += loops_.cols) {
    const Index cols = std::min(loops_.cols, c.cols - j), b_plane = round_up(cols, loops_.lanes) * line;
    auto [first, last] = rows_in(job.part, diagonal - j, c.rows, cols);
    if (first >= last) continue;
    first -= first % loops_.rows;
    const std::byte *a = packed.a + first * line, *b = packed.b + j * scheme_.b.planes * line;
    loops_.multiply({scheme_, last - first, terms, depth, cols, a, b, sums, packed.a_plane, b_plane, stride});
    u64* out = reinterpret_cast<u64*>(memory + job.out_at);
    const View product = loops_.combine(modulus_, scheme_, sums, stride, last - first, cols, out);
    const View target = c.block(first, j, last - first, cols);
    if (job.part == Part::whole || std::abs(diagonal - j) > c.rows + cols) {
      add(target, product, job.alpha);
      continue;
    }
    for (Index i = 0; i < target.rows; ++i) {
      const auto [from, to] = columns_in(job.part, diagonal - j + first + i, cols);
      if (from < to)
        add(target.block(i, from, 1, to - from), product.block(i, from, 1, to - from), job.alpha);
    }
  }
}

void PlaneMatrix::add(const View& c, const View& terms, const Scalar& alpha) const {
  terms.limbs > 1 ? ring.add(c, terms, alpha) : add_terms(ring, modulus_, {c}, terms, alpha.word());
}

}  // namespace mulacc
