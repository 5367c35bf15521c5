#include "leaves/matrix/narrow.hpp"

#include <algorithm>
#include <stdexcept>

#include "engine/classical.hpp"
#include "engine/elements.hpp"
#include "leaves/matrix/transfers.hpp"
#include "leaves/room.hpp"

namespace mulacc {
namespace {

constexpr Index unit = NarrowLoops::run;
// A total starts from `bias`, and so stays positive: it gains at most `deepest` products below 2^31.
constexpr u64 bias = u64(1) << 62;
// The rows that are totalled at a time. Sweeps run along those, so they want many.
constexpr Index dots_height = 64, sweeps_height = 16384;

}  // namespace

struct NarrowMatrix::Job {
  bool by_dots;
  Index height, depth, digits_pitch;
  Index totals_at, sums_at, out_at;  // in a thread's memory, which starts with the digits
  const u64* weights;                // of the digits, times alpha
  u64 start;                         // takes the bias off again
  Run::Meter meter;
};

NarrowMatrix::NarrowMatrix(const Ring& ring, u64 n, const NarrowLoops& loops, bool on_right, bool flipped,
                           Index terms, const Digits& digits)
    : Kernel(ring),
      modulus_(n),
      loops_(loops),
      on_right_(on_right),
      flipped_(flipped),
      terms_(terms),
      digits_(digits) {
  if (terms <= 0 || terms % NarrowLoops::sweep_depth || digits.count > most_digits ||
      digits.bits > 8 * loops.digit_bytes || (digits.count - 1) * digits.bits >= 64)
    throw std::invalid_argument("these digits do not suit the loops");
}

void NarrowMatrix::accumulate(const View& z, const View& x, const View& y, const Scalar& alpha,
                              Run& run) const {
  const View c = on_right_ ? z.transposed() : z, a = on_right_ ? y.transposed() : x,
             b = on_right_ ? x.transposed() : y;
  const bool by_dots = !a.column_major();
  u64 weights[most_digits], start = 0;
  for (int j = 0; j < digits_.count; ++j) {
    weights[j] = modulus_.multiply(alpha.word(), modulus_.reduce(u64(1) << j * digits_.bits));
    start = modulus_.subtract(start, modulus_.multiply(weights[j], modulus_.reduce(bias)));
  }

  // Half of a thread's memory is for the digits, and half for the totals.
  const Index half =
      std::clamp(run.workspace.available() / run.threads(), stack_bytes, most_bytes) / 128 * 64;
  const Index cols = even_piece(c.cols, std::min<Index>(most_columns, half >> 11) / digits_.count);
  const Index columns = cols * digits_.count, panels = ceil_div(c.cols, cols);
  const Index band = round_up(ceil_div(c.rows, panels < 4 * run.threads() ? run.threads() : 1), unit);
  const Index depth = even_piece(a.cols, std::min(deepest, (half / columns - 64) / loops_.digit_bytes), unit);
  const Index height = even_piece(
      band, std::min(by_dots ? dots_height : sweeps_height, half / (12 * columns + 8 * cols)), unit);
  const Index digits_pitch = depth * loops_.digit_bytes + 64, totals_at = columns * digits_pitch;
  const Index sums_at = totals_at + 8 * columns * height, out_at = sums_at + 4 * columns * height;
  const Index bytes = out_at + 8 * cols * height;

  const Job job{by_dots, height, depth,   digits_pitch, totals_at,
                sums_at, out_at, weights, start,        {run, double(c.size()) * double(a.cols)}};
  const bool on_stack = bytes <= stack_bytes;
  run.parallel(panels * ceil_div(c.rows, band), on_stack ? 0 : bytes, [&](Index task, Run& worker) {
    const Index i = task / panels * band, j = task % panels * cols;
    const Index rows = std::min(band, c.rows - i), width = std::min(cols, c.cols - j);
    alignas(64) std::byte stack[stack_bytes];
    Scratch scratch(worker.workspace);
    multiply_band(job, c.block(i, j, rows, width), a.block(i, 0, rows, a.cols), b.slice(j, width),
                  on_stack ? stack : scratch.take(bytes), worker);
  });
  tally_classical(ring, c.size() * a.cols, c.size(), alpha, run);
}

void NarrowMatrix::multiply_band(const Job& job, const View& c, const View& a, const View& b,
                                 std::byte* memory, Run& run) const {
  u64 *totals = reinterpret_cast<u64*>(memory + job.totals_at),
      *out = reinterpret_cast<u64*>(memory + job.out_at);
  u32* sums = reinterpret_cast<u32*>(memory + job.sums_at);
  const Index columns = c.cols * digits_.count;
  // Flipping its top bit adds 128 to a signed byte, and takes 2^15 from an unsigned pair of them.
  const bool bytes = loops_.entry_bytes == 1;
  const u32 flip = !flipped_ ? 0 : bytes ? 0x80808080 : 0x80008000;
  const u64 gained = !flipped_ ? 0 : bytes ? 128 : -32768;
  for (Index k = 0; k < a.cols && !run.stopped(); k += job.depth) {
    const Index depth = std::min(job.depth, a.cols - k);
    u64 digit_sums[most_columns] = {};
    cut(job, b.block(k, 0, depth, b.cols), memory, digit_sums);
    for (Index i = 0; i < c.rows && !run.stopped(); i += job.height) {
      const Index rows = std::min(job.height, c.rows - i);
      for (Index j = 0; j < columns; ++j)
        std::fill_n(totals + j * job.height, round_up(rows, unit), bias - gained * digit_sums[j]);
      multiply_block({a.block(i, k, rows, depth), flip, terms_, memory, columns, job.digits_pitch, totals,
                      sums, job.height},
                     job.by_dots);
      for (Index j = 0; j < c.cols; ++j)
        loops_.combine(modulus_, job.weights, digits_.count, job.start,
                       totals + j * digits_.count * job.height, job.height, rows, out + j * job.height);
      add_terms(ring, modulus_, {c.block(i, 0, rows, c.cols).transposed()},
                View::of(out, c.cols, job.height).slice(0, rows), 1);
      job.meter.advance(double(rows * c.cols * depth));
    }
  }
}

// A few rows of b at a time, so that they stay in cache from column to column.
void NarrowMatrix::cut(const Job& job, const View& b, std::byte* digits, u64* sums) const {
  constexpr Index piece = 4 * unit;
  alignas(64) u64 words[piece];
  const u64 sign = b.is_signed && b.width < 8 ? u64(1) << (8 * b.width - 1) : 0;
  for (Index k = 0; k < b.rows; k += piece) {
    const Index count = std::min(piece, b.rows - k);
    for (Index j = 0; j < b.cols; ++j) {
      load(b.transposed(), j, k, count, words);
      for (Index t = 0; sign && t < count; ++t) words[t] = (words[t] ^ sign) - sign;
      const Index first = j * digits_.count;
      loops_.cut(digits_, modulus_.n, words, count, job.by_dots,
                 digits + first * job.digits_pitch + k * loops_.digit_bytes, job.digits_pitch, sums + first);
    }
  }
}

// A block of any other layout or width goes through the stack, a patch at a time.
void NarrowMatrix::multiply_block(NarrowBlock block, bool by_dots) const {
  const auto loop = by_dots ? loops_.dots : loops_.sweeps;
  const View lines = by_dots ? block.a : block.a.transposed();
  if (lines.width == loops_.entry_bytes && lines.dense()) return loop(block);
  constexpr Index height = NarrowLoops::sweep_depth, length = 4 * unit;
  alignas(64) u16 words[height * length];
  const NarrowBlock whole = block;
  with_width(loops_.entry_bytes, [&]<class T>(T) {
    if constexpr (sizeof(T) <= sizeof(u16)) {
      for (Index i = 0; i < lines.rows; i += height) {
        for (Index j = 0; j < lines.cols; j += length) {
          const View patch =
              View::of(reinterpret_cast<T*>(words), height, length)
                  .block(0, 0, std::min(height, lines.rows - i), std::min(length, lines.cols - j));
          for (Index r = 0; r < patch.rows; ++r) load(lines, i + r, j, patch.cols, patch.as<T>(r));
          block.a = by_dots ? patch : patch.transposed();
          block.digits = whole.digits + (by_dots ? j : i) * loops_.digit_bytes;
          block.totals = whole.totals + (by_dots ? i : j);
          loop(block);
        }
      }
    }
  });
}

}  // namespace mulacc
