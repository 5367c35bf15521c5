#include "products/columns.hpp"

#include <bit>
#include <stdexcept>

#include "domains/chunks.hpp"

namespace mulacc {
static const elementwise::Transfers& transfers() { return MULACC_CHOOSE(strip_transfers); }
}  // namespace mulacc

namespace mulacc::transforms {
namespace {

using elementwise::Strip, elementwise::Strips;

// Fewer elements than this are not worth handing to another thread.
constexpr Index shared_from = 1 << 12;

// The memory of a run of elements whose coefficients are neighbours.
struct Interleaved {
  alignas(64) std::byte data[16 << 10];
};

// Calls f(first, count, memory) on runs that each fit the memory.
template <class F>
void share_runs(const View& elements, Run& run, F f) {
  const Index step = Index(std::bit_floor(u64(sizeof(Interleaved) / elements.element_bytes())));
  share(elements.cols, step, shared_from, 0, run, [&](Index start, Index span, Run&) {
    Interleaved memory;
    for_chunks(span, [&](Index offset, Index count) { f(start + offset, count, memory.data); }, step);
  });
}

std::vector<u64> constants(const Convolver& convolver, Index nodes) {
  std::vector<u64> all;
  for (Index node = 0; node < nodes; ++node) all.push_back(convolver.constant(node));
  return all;
}

}  // namespace

ColumnDomain::ColumnDomain(const Strips& strips, const Convolver& convolver, Index size, u64 node,
                           Index capacity)
    : Domain(strips.ring, size, strips.planes * convolver.bytes(size), capacity),
      strips_(strips),
      convolver_(convolver),
      node_(node),
      degree_(strips.planes) {
  if (!dynamic_cast<const ExtensionRing&>(ring).apart || size < 2 * convolver.grain())
    throw std::invalid_argument("these columns have no transform");
}

View ColumnDomain::values(const std::byte* x) const {
  const Index word = convolver_.word();
  return {const_cast<std::byte*>(x), 1, length, length * word, word, length * word, degree_, u8(word)};
}

void ColumnDomain::add_piece(const View& c, const View& a, const View& b, const Scalar& alpha,
                             const Piece& piece, Run& run) const {
  alignas(Workspace::alignment) std::byte stack[stack_bytes];
  Scratch scratch(run.workspace);
  const bool square = same_view(a, b);
  std::byte* const x = 2 * bytes <= stack_bytes ? stack : scratch.take((2 - square) * bytes);
  std::byte* const y = square ? x : x + bytes;
  evaluate(x, a, piece.node, run);
  if (!square) evaluate(y, b, piece.node, run);
  if (run.stopped()) return;
  multiply_values(x, values(x), values(y), false, run);
  add_interpolated(c, x, alpha, piece, run);
}

// Where it can, it folds the coefficients as they lie, and takes apart only their sum.
void ColumnDomain::evaluate(std::byte* x, const View& a, u64 node, Run& run) const {
  const View all = values(x);
  const std::optional<View> words = all_limbs(a);
  share_runs(all, run, [&](Index first, Index count, std::byte* memory) {
    const View part = all.slice(first, count);
    if (words && first < a.cols) {
      convolver_.read_under(0, memory, *words, length * degree_, node, first * degree_, count * degree_);
      return transfers().gather(part, all.like(memory, 1, count));
    }
    for (int d = 0; d < degree_; ++d)
      convolver_.read_under(0, limb_of(part, d).data, limb_of(a, d), length, node, first, count);
  });
  const Index folded = degree_ * std::max<Index>(a.cols - length, 0);
  run.counts.add += folded, run.counts.sca += folded;
  each_column(x, run, [&](std::byte* column) { convolver_.ntt().evaluate(column, length, node); });
}

void ColumnDomain::multiply_values(std::byte* z, const View& x, const View& y, bool keep, Run& run) const {
  share(length, strips_.width, shared_from, 0, run, [&](Index start, Index span, Run&) {
    Strips::Memory left, right, sum;
    const auto each = [&](Index offset, Index count) {
      const auto part = [&](const View& all) { return all.slice(start + offset, count); };
      const Strip old = keep ? strips_.load(part(values(z)), sum.data) : strips_.zero();
      const Strip u = strips_.load(part(x), left.data), v = strips_.load(part(y), right.data);
      strips_.store(part(values(z)), strips_.multiply_add(sum.data, old, u, v, count));
    };
    for_chunks(span, each, strips_.width);
  });
  run.counts.mul += length * degree_ * degree_, run.counts.add += length * degree_ * (degree_ - !keep);
}

void ColumnDomain::add_interpolated(const View& c, std::byte* x, const Scalar& alpha, const Piece& piece,
                                    Run& run) const {
  const bool in_base = alpha == Scalar(alpha.word());
  if (!in_base) {
    View repeated = View::of(alpha.limbs.data(), 1, length, degree_);
    repeated.col_stride = 0;
    multiply_values(x, values(x), repeated, false, run);
  }
  const u64 scale = in_base ? alpha.word() : 1;
  if (!scale) return;
  each_column(x, run,
              [&](std::byte* column) { convolver_.ntt().interpolate(column, length, piece.node, scale); });
  if (run.stopped()) return;

  const Arrays& arrays = convolver_.arrays();
  const View all = values(x).slice(0, std::min(length, c.cols));
  const bool together = all_limbs(c).has_value();
  share_runs(all, run, [&](Index first, Index count, std::byte* memory) {
    const View part = all.slice(first, count);
    if (together) transfers().scatter(all.like(memory, 1, count), part);
    for (Index block = 0, at = first; at < c.cols; ++block, at += length) {
      const View target = c.slice(at, std::min(count, c.cols - at));
      const u64 by = piece.weights[block];
      if (by && together) add_words(arrays, *all_limbs(target), memory, by);
      for (int d = 0; by && !together && d < degree_; ++d)
        add_words(arrays, limb_of(target, d), limb_of(part, d).data, by);
    }
  });
  for (Index block = 0, at = 0; at < c.cols; ++block, at += length)
    if (const u64 by = piece.weights[block])
      tally_additions(arrays.modulus, degree_ * std::min(length, c.cols - at), by, run);
}

void ColumnDomain::each_column(std::byte* x, Run& run, Callback<std::byte*> transform) const {
  const auto one = [&](Index d, Run& worker) {
    if (length < shared_from || !worker.stopped()) transform(x + d * convolver_.bytes(length));
  };
  if (length >= shared_from) run.parallel(degree_, 0, one);
  for (int d = 0; length < shared_from && d < degree_; ++d) one(d, run);
  const Index butterflies = degree_ * length / 2 * std::countr_zero(u64(length));
  run.counts.add += 2 * butterflies, run.counts.sca += butterflies;
}

ColumnFolding::ColumnFolding(const ColumnDomain& domain, Index pieces)
    : Kernel(domain.ring),
      domain_(domain),
      pieces_(pieces),
      lagrange_(domain.convolver_.ring.modulus, constants(domain.convolver_, pieces)) {}

void ColumnFolding::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                               Run& run) const {
  const Index length = a.cols + b.cols - 1;
  if (length > pieces_ * domain_.length) throw std::logic_error("the product is longer than its pieces");
  for (Index i = 0; i < pieces_ && !run.stopped(); ++i) {
    const Run::Stage stage(run, i, pieces_);
    ColumnDomain::Piece piece{u64(i), {}};
    lagrange_.quotient(i, piece.weights);
    for (Index block = 0; block < pieces_; ++block)
      piece.weights[block] =
          domain_.convolver_.ring.modulus.multiply(piece.weights[block], lagrange_.scale(i));
    domain_.add_piece(c.slice(0, std::min(c.cols, length)), a, b, alpha, piece, run);
  }
}

}  // namespace mulacc::transforms
