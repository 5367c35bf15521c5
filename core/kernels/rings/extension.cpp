#include "rings/extension.hpp"

#include "engine/elements.hpp"
#include "leaves/digits/radix.hpp"
#include "rings/word.hpp"

namespace mulacc {
namespace {

View digit_layout(const Scalar& p) {
  const int bits = limbs::bit_width(p);
  View view;
  view.limbs = int(ceil_div(bits, 64));
  view.width = u8(std::min<u64>(8, std::bit_ceil(u64(ceil_div(bits, 8)))));
  return view;
}

// x becomes its quotient by the word, and the remainder is returned.
u64 divide_by_word(u64* x, int count, u64 word) {
  u64 rest = 0;
  for (int i = count - 1; i >= 0; --i) {
    const u64 quotient = rest ? u64((u128(rest) << 64 | x[i]) / word) : x[i] < word ? 0 : x[i] / word;
    rest = x[i] - quotient * word, x[i] = quotient;
  }
  return rest;
}

// Calls f(first, count, words) on runs of so many elements, with room for one word of each.
template <class F>
void in_runs(Index length, int width, F f) {
  with_width(width, [&]<class T>(T) {
    T words[256];
    for (Index j = 0; j < length; j += 256) f(j, std::min<Index>(256, length - j), words);
  });
}

}  // namespace

ExtensionRing::ExtensionRing(const Ring& base, const Scalar& p, const std::vector<Scalar>& tail,
                             const Scalar& largest, bool apart)
    : base(base),
      degree(int(tail.size())),
      apart(apart),
      p_(p),
      minus_one_(base.negative(1)),
      largest_(largest),
      size_(apart ? degree : int(ceil_div(limbs::bit_width(largest), 64))),
      digit_(digit_layout(p)),
      piece_(Index(std::bit_floor(u64(frame_bytes / ((2 * degree - 1) * digit_bytes()))))),
      tail_(ceil_div(degree * digit_bytes(), 8)),
      divisor_(p),
      group_power_(p.word()) {
  for (int d = 0; d < degree; ++d) {
    put(base_matrix(tail_.data(), degree, 1), d, 0, tail[d]);
    if (tail[d] != Scalar(0)) tail_terms_.emplace_back(d, tail[d]);
  }
  while (digit_.limbs == 1 && group_power_ <= ~u64(0) / p.word()) group_power_ *= p.word(), ++group_;
}

std::optional<Position> ExtensionRing::find_invalid(const View& view) const {
  if (!apart) return find_above(view, largest_);
  if (const std::optional<View> all = all_limbs(view)) {
    const std::optional<Position> found = base.find_invalid(*all);
    return found ? Position{found->row, found->col / view.limbs} : found;
  }
  std::optional<Position> first;
  for (int d = 0; d < view.limbs; ++d)
    if (const std::optional<Position> found = base.find_invalid(limb_of(view, d)))
      if (!first || std::pair(found->row, found->col) < std::pair(first->row, first->col)) first = found;
  return first;
}

void ExtensionRing::spread(const View& row, const View& out) const {
  if (apart)
    return in_runs(row.cols, digit_.width, [&](Index j, Index count, auto* spare) {
      for (int d = 0; d < degree; ++d)
        write(out, d, j, count, spare, [&](auto* to) {
          d < row.limbs ? load(limb_of(row, d), 0, j, count, to) : void(std::fill_n(to, count, 0));
        });
    });
  const u64 p = p_.word();
  if (is_narrow())
    return MULACC_CHOOSE(radix_loops)
        .spread(row, out.block(0, 0, degree, row.cols), u32(p), u32(largest_.word()));
  if (size_ == 1) {
    u64 x[256], digits[256];
    for (Index j = 0; j < row.cols; j += 256) {
      const Index count = std::min<Index>(256, row.cols - j);
      load(row, 0, j, count, x);
      for (int d = 0; d + 1 < degree; ++d) {
        for (Index i = 0; i < count; ++i) {
          const u64 quotient = x[i] / p;
          digits[i] = x[i] - quotient * p, x[i] = quotient;
        }
        store(out, d, j, count, digits);
      }
      store(out, degree - 1, j, count, x);
    }
    return;
  }
  for (Index j = 0; j < row.cols; ++j) {
    u64 x[Scalar::capacity + 1], group = 0;
    limbs::load(row, row.at(0, j), x, size_);
    for (int d = 0; d < degree; ++d) {
      if (digit_.limbs > 1) {
        u64 quotient[Scalar::capacity] = {};
        divisor_.divide(x, size_, digit_.limbs, quotient);
        limbs::store(out, out.at(d, j), x, digit_.limbs);
        std::copy_n(quotient, size_, x);
        continue;
      }
      if (d % group_ == 0) group = divide_by_word(x, size_, group_power_);
      const u64 rest = group_ == 1 ? 0 : group / p;
      store_word(out, out.at(d, j), group - rest * p), group = rest;
    }
  }
}

void ExtensionRing::gather(const View& in, const View& row) const {
  if (apart)
    return in_runs(row.cols, digit_.width, [&](Index j, Index count, auto* spare) {
      for (int d = 0; d < degree; ++d) store(limb_of(row, d), 0, j, count, read(in, d, j, count, spare));
    });
  if (is_narrow())
    return MULACC_CHOOSE(radix_loops)
        .gather(in.block(0, 0, degree, row.cols), row, u32(p_.word()), u32(largest_.word()));
  if (size_ == 1) {
    u64 x[256], digits[256];
    for (Index j = 0; j < row.cols; j += 256) {
      const Index count = std::min<Index>(256, row.cols - j);
      load(in, degree - 1, j, count, x);
      for (int d = degree - 2; d >= 0; --d) {
        load(in, d, j, count, digits);
        for (Index i = 0, p = p_.word(); i < count; ++i) x[i] = x[i] * u64(p) + digits[i];
      }
      store(row, 0, j, count, x);
    }
    return;
  }
  for (Index j = 0; j < row.cols && digit_.limbs == 1; ++j) {
    u64 x[Scalar::capacity];
    int used = 0;
    for (int d = degree - 1; d >= 0; --d) {
      u128 carry = load_word(in, in.at(d, j));
      for (int i = 0; i < used; ++i, carry >>= 64) x[i] = u64(carry += u128(x[i]) * p_.word());
      if (carry) x[used++] = u64(carry);
    }
    while (used < size_) x[used++] = 0;
    limbs::store(row, row.at(0, j), x, size_);
  }
  for (Index j = 0; j < row.cols && digit_.limbs > 1; ++j) {
    Scalar x;
    for (int d = degree - 1; d >= 0; --d) {
      Scalar next = get(in, d, j);
      for (int i = 0; i < digit_.limbs; ++i)
        limbs::add_multiple(&next.limbs[i], x.limbs.data(), p_.limbs[i], size_ - i);
      x = next;
    }
    limbs::store(row, row.at(0, j), x.limbs.data(), size_);
  }
}

// Reduces the columns modulo f from the top, in as few calls to the prime field as their number allows.
void ExtensionRing::fold(const View& sums) const {
  const View tail = base_matrix(const_cast<u64*>(tail_.data()), degree, 1);
  for (int s = 2 * degree - 2; s >= degree; --s) {
    if (Index(tail_terms_.size()) < sums.cols) {
      for (const auto& [d, by] : tail_terms_) base.add(sums.row(s - degree + d), sums.row(s), by);
    } else {
      for (Index j = 0; j < sums.cols; ++j)
        base.add(sums.block(s - degree, j, degree, 1), tail, get(sums, s, j));
    }
  }
}

// row = (keep ? row : 0) + by·terms, where `terms` is k rows of at most piece_ elements.
void ExtensionRing::combine(const View& row, bool keep, const View& terms, const Scalar& by) const {
  Frame frame;
  const View sums = base_matrix(frame.bytes, 2 * degree - 1, row.cols),
             low = sums.block(0, 0, degree, row.cols);
  std::fill_n(frame.bytes, sums.size() * digit_bytes(), std::byte{});
  if (keep) spread(row, low);
  if (std::lexicographical_compare(by.limbs.rbegin(), by.limbs.rend(), p_.limbs.rbegin(), p_.limbs.rend())) {
    base.add(low, terms, by);
  } else {
    u64 memory[digit_words];
    const View factor = base_matrix(memory, degree, 1);
    spread(row_of(by), factor);
    for (int d = 0; d < degree; ++d) base.add(sums.block(d, 0, degree, row.cols), terms, get(factor, d, 0));
    fold(sums);
  }
  gather(low, row);
}

void ExtensionRing::combine_views(const View& dst, bool keep, const View& src, const Scalar& by) const {
  if (dst.column_major()) return combine_views(dst.transposed(), keep, src.transposed(), by);
  if (apart && src.limbs == degree && by == Scalar(by.word())) {
    const auto in_base = [&](const View& z, const View& x) { keep ? base.add(z, x, by) : base.scale(z, by); };
    if (const auto z = all_limbs(dst), x = all_limbs(src); z && x) return in_base(*z, *x);
    for (Index j = 0; j < dst.cols; j += piece_)
      for (int d = 0, count = int(std::min(piece_, dst.cols - j)); d < degree; ++d)
        in_base(limb_of(dst.slice(j, count), d), limb_of(src.slice(j, count), d));
    return;
  }
  Frame frame;
  for (Index i = 0; i < dst.rows; ++i)
    for (Index j = 0; j < dst.cols; j += piece_) {
      const Index count = std::min(piece_, dst.cols - j);
      const View terms = base_matrix(frame.bytes, degree, count);
      spread(src.block(i, j, 1, count), terms);
      combine(dst.block(i, j, 1, count), keep, terms, by);
    }
}

void ExtensionRing::add(const View& dst, const View& src, const Scalar& by) const {
  combine_views(dst, true, src, by);
}

void ExtensionRing::scale(const View& dst, const Scalar& by) const { combine_views(dst, false, dst, by); }

Scalar ExtensionRing::combined(Scalar z, const Scalar& x, const Scalar& by) const {
  add(row_of(z), row_of(x), by);
  return z;
}

void ExtensionRing::deliver(const View& row, const View& sums, const Scalar& alpha) const {
  for (Index j = 0; j < row.cols; j += piece_) {
    const Index count = std::min(piece_, row.cols - j);
    fold(sums.slice(j, count));
    combine(row.slice(j, count), true, sums.block(0, j, degree, count), alpha);
  }
}

}  // namespace mulacc
