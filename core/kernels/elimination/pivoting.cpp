#include "elimination/pivoting.hpp"

#include "elimination/views.hpp"

namespace mulacc::elimination {
namespace {

// Operations on the rows of x, in any ring and storage.
struct AnyRows {
  using Value = Scalar;
  const Ring& ring;
  const View x;
  Index cols;

  View row(Index i) const { return x.block(i, 0, 1, cols); }
  bool starts_with_zero(Index i) const { return is_zero(x, i, 0); }
  Value first(Index i) const { return x.limbs == 1 ? Scalar(load_word(x, x.at(i, 0))) : get(x, i, 0); }
  Value inverse(const Value& y) const { return ring.inverse(y); }
  bool are_inverses(const Value& y, const Value& z) const { return ring.product(y, z) == Scalar(1); }
  void multiply(Scalar& y, const Value& by) const { y = ring.product(y, by); }
  void swap(Index i, Index k, Scalar& det) const {
    elimination::swap(row(i), row(k)), det = ring.negative(det);
  }
  void scale(Index i, const Value& by) const { ring.scale(row(i), by); }
  void subtract(Index i, Index k, const Value& by) const { ring.add(row(i), row(k), ring.negative(by)); }
};

// The same on short C arrays of words, where a call of the ring would cost more than the work.
struct ShortRows {
  static constexpr Index longest = 24;
  using Value = u64;
  const Modulus n;
  u64* const data;
  Index step, cols;

  u64* row(Index i) const { return data + i * step; }
  bool starts_with_zero(Index i) const { return !first(i); }
  Value first(Index i) const { return *row(i); }
  Value inverse(Value y) const { return n.invert(y); }
  bool are_inverses(Value y, Value z) const { return n.multiply(y, z) == 1; }
  void multiply(Scalar& y, Value by) const { y.limbs[0] = n.multiply(y.word(), by); }
  void swap(Index i, Index k, Scalar& det) const {
    std::swap_ranges(row(i), row(i) + cols, row(k)), det.limbs[0] = n.negate(det.word());
  }
  void scale(Index i, Value by) const {
    const Modulus own = n;
    for (u64 *y = row(i), *const end = y + cols; y < end; ++y) *y = own.multiply(by, *y);
  }
  void subtract(Index i, Index k, Value by) const {
    const Modulus own = n;
    const u64* z = row(k);
    for (u64 *y = row(i), *const end = y + cols; y < end; ++y) *y = own.subtract(*y, own.multiply(by, *z++));
  }
};

// The same over GF(2), on C arrays of bytes.
struct BitRows {
  using Value = u64;
  u8* const data;
  Index step, cols;

  u8* row(Index i) const { return data + i * step; }
  bool starts_with_zero(Index i) const { return !first(i); }
  Value first(Index i) const { return *row(i); }
  Value inverse(Value) const { return 1; }
  bool are_inverses(Value, Value) const { return true; }
  void multiply(Scalar&, Value) const {}
  void swap(Index i, Index k, Scalar&) const { std::swap_ranges(row(i), row(i) + cols, row(k)); }
  void scale(Index, Value) const {}
  void subtract(Index i, Index k, Value) const {
    u8* __restrict const y = row(i);
    const u8* __restrict const z = row(k);
    for (Index j = 0, n = cols; j < n; ++j) y[j] ^= z[j];
  }
};

}  // namespace

Index most_rows(Index element_bytes) {
  Index count = most_count;
  while (count * count * std::max<Index>(element_bytes, 4) > square_bytes) count /= 2;
  return count;
}

bool Pivoting::take(const View& x) {
  if (words_ && x.cols <= ShortRows::longest && x.dense<u64>())
    return take(ShortRows{words_->modulus, x.as<u64>(), x.row_stride / 8, x.cols}, x);
  if (words_ && words_->modulus.n == 2 && x.dense<u8>())
    return take(BitRows{x.as<u8>(), x.row_stride, x.cols}, x);
  return take(AnyRows{ring_, x, x.cols}, x);
}

template <class Rows>
bool Pivoting::take(Rows rows, const View& x) {
  using Value = typename Rows::Value;
  Value inverse = 1;
  const auto has_unit = [&](Index i) {
    if (rows.starts_with_zero(i)) return false;
    const Value entry = rows.first(i);
    inverse = entry == Value(1) ? entry : rows.inverse(entry);
    return way_.in_field || rows.are_inverses(entry, inverse);
  };
  Index row = rank;
  while (row < x.rows && !has_unit(row)) ++row;
  if (row == x.rows) {
    if (!way_.by_euclid) return false;
    untouched = 0, gather_divisor(rows, x);
    if (rows.starts_with_zero(row = rank)) return false;
    if (!has_unit(row)) return rows.multiply(pivots, rows.first(rank++)), all_units = false, true;
  }
  rows.cols -= untouched = std::min(untouched, x.rows - row - 1);
  if ((swapped[rank] = row) != rank) rows.swap(row, rank, pivots);
  if (inverse != Value(1)) {
    rows.multiply(pivots, rows.first(rank)), rows.scale(rank, inverse);
    run_.counts.mul += rows.cols + 1;
  }
  for (Index i = way_.upwards ? 0 : rank; i < x.rows; ++i) {
    if (i == rank || rows.starts_with_zero(i)) continue;
    rows.subtract(i, rank, rows.first(i));
    run_.counts.mul += rows.cols, run_.counts.add += rows.cols;
  }
  return ++rank, true;
}

// Euclid's algorithm on the first entries, as integers, leaves their divisor in row `rank` and zeros below.
template <class Rows>
void Pivoting::gather_divisor(const Rows& rows, const View& x) {
  for (Index i = rank + 1; i < x.rows; ++i)
    while (!rows.starts_with_zero(i)) {
      rows.subtract(rank, i, load_word(x, x.at(rank, 0)) / load_word(x, x.at(i, 0)));
      rows.swap(rank, i, pivots);
      run_.counts.mul += x.cols, run_.counts.add += x.cols;
    }
}

}  // namespace mulacc::elimination
