#include "elimination/small.hpp"

#include <optional>

#include "elimination/base.hpp"
#include "elimination/pivoting.hpp"
#include "elimination/views.hpp"

namespace mulacc::elimination {

// One matrix after its elimination, with the transform T beside it where that is needed.
class SmallElimination::Reduced {
 public:
  Reduced(const SmallElimination& kernel, const View& a, Run& run)
      : kernel_(kernel),
        gives_(kernel.gives_),
        inverts_(gives_ == Gives::inverse || kernel.exponent_.starts_with('-')),
        rows_(kernel.ring, kernel.words_,
              {kernel.is_field_, !kernel.is_field_, gives_ != Gives::rank && gives_ != Gives::determinant},
              run),
        run_(run) {
    const Index m = a.rows, n = a.cols, cols = n + (inverts_ || gives_ == Gives::solution ? m : 0);
    constexpr Index most_words = 12 * 24;
    View element;
    element.width = u8(kernel.words_ && m * cols <= most_words ? 8 : kernel.width_),
    element.limbs = kernel.limbs_;
    const View both = element.like(memory_, m, cols);
    form_ = both.slice(0, n), transform_ = both.from(n);
    std::memset(memory_, 0, m * both.row_stride);
    // With pivots from the right, each vector of a null space starts at its free column.
    copy(form_, gives_ == Gives::null_space ? a.reversed() : a);
    for (Index i = 0; i < transform_.cols; ++i) store_word(both, transform_.at(i, i), 1);
    if (gives_ == Gives::power && !inverts_) return;
    rows_.untouched = transform_.cols;
    for (Index j = 0; j < n && rows_.rank < m; ++j)
      if (rows_.take(both.from(j))) pivots_[rows_.rank - 1] = j;
  }

  // False if there is no result.
  bool give(const View& c, const View& b) const {
    const bool is_full = rows_.rank == form_.rows;
    if (inverts_ && !(is_full && rows_.all_units)) return false;
    switch (gives_) {
      case Gives::rank:
        return put(c, 0, 0, u64(rows_.rank)), true;
      case Gives::determinant:
        return is_full ? put(c, 0, 0, rows_.pivots) : put(c, 0, 0, 0), true;
      case Gives::echelon_form:
        return copy(c, form_), true;
      case Gives::inverse:
        return copy(c, transform_), true;
      case Gives::solution:
        return solve(c, b);
      case Gives::null_space:
        return null_space(c), true;
      case Gives::power:
        return power(c, inverts_ ? transform_ : form_), true;
    }
    return false;
  }

 private:
  // The rows of T·b from the rank on must vanish, and the others are the unknowns at the pivots.
  bool solve(const View& c, const View& b) const {
    const Index rank = rows_.rank, m = form_.rows;
    alignas(64) std::byte spare[square_bytes];
    for (Index j = 0; rank < m && j < b.cols; j += m) {
      const View rest = form_.like(spare, m - rank, std::min(m, b.cols - j));
      clear(rest), multiply(rest, transform_.block(rank, 0, m - rank, m), b.slice(j, rest.cols));
      if (!is_zero(rest)) return false;
    }
    View spread = transform_;
    if (rank < form_.cols) {
      clear(spread = form_.like(spare, std::max(form_.cols, m), m));
      for (Index i = 0; i < rank; ++i) copy(spread.row(pivots_[i]), transform_.row(i));
    }
    if (c.data == b.data) return multiply_in_place(kernel_.leaf_, spread, b, run_), true;
    return multiply(c, spread.block(0, 0, c.rows, m), b), true;
  }

  void null_space(const View& c) const {
    const View basis = c.reversed();
    Index count = 0;
    kernel_.ring.scale(form_, kernel_.ring.negative(1));
    for (Index j = form_.cols - 1, before = rows_.rank; j >= 0; --j) {
      if (before && pivots_[before - 1] == j) {
        --before;
        continue;
      }
      for (int limb = 0; limb < c.limbs; ++limb)
        for (Index i = 0; i < before; ++i)
          store_word(basis, basis.at(count, pivots_[i]) + limb * basis.limb_stride,
                     load_word(form_, form_.at(i, j) + limb * form_.limb_stride));
      put(basis, count++, j, 1);
    }
    put(c, c.rows - 1, 0, u64(count));
  }

  void power(const View& c, const View& base) const {
    const std::string_view digits = std::string_view(kernel_.exponent_).substr(inverts_);
    alignas(64) std::byte spare[2][square_bytes];
    View x = base.like(spare[0], c.rows, c.cols), next = base.like(spare[1], c.rows, c.cols);
    const auto times = [&](const View& y) { clear(next), multiply(next, x, y), std::swap(x, next); };
    copy(x, base);
    if (digits == "0") {
      clear(x);
      for (Index i = 0; i < x.rows; ++i) store_word(x, x.at(i, i), 1);
    }
    for (size_t i = 1; i < digits.size() && !run_.stopped(); ++i) {
      times(x);
      if (digits[i] == '1') times(base);
    }
    copy(c, x);
  }

  void multiply(const View& c, const View& a, const View& b) const {
    kernel_.leaf_.accumulate(c, a, b, 1, run_);
  }

  const SmallElimination& kernel_;
  const Gives gives_;
  const bool inverts_;
  Pivoting rows_;
  Run& run_;
  View form_, transform_;
  Index pivots_[most_small_rank];
  alignas(64) std::byte memory_[2 * square_bytes];
};

SmallElimination::SmallElimination(const Kernel& leaf, Gives gives, bool is_field, int width, int limbs,
                                   std::string exponent)
    : Kernel(leaf.ring),
      leaf_(leaf),
      words_(dynamic_cast<const WordRing*>(&ring)),
      gives_(gives),
      is_field_(is_field),
      width_(width),
      limbs_(limbs),
      exponent_(std::move(exponent)) {}

void SmallElimination::accumulate(const View& c, const View& a, const View& b, const Scalar&,
                                  Run& run) const {
  if (!Reduced(*this, a, run).give(c, b) && !run.has_stopped()) throw Declined(0);
}

// Neighbours that share their matrix share its elimination.
void SmallElimination::accumulate_batch(const Batch& batch, const Scalar&, Run& run) const {
  constexpr Index between_polls = 16;
  std::optional<Reduced> reduced;
  const std::byte* matrix = nullptr;
  for (Index i = 0, size = batch.size(); i < size && (i % between_polls || !run.stopped()); ++i) {
    const Run::Stage stage(run, i, size);
    const auto [c, a, b] = batch[i];
    if (std::exchange(matrix, a.data) != a.data) reduced.emplace(*this, a, run);
    if (!reduced->give(c, b) && !run.has_stopped()) throw Declined(i);
  }
}

}  // namespace mulacc::elimination
