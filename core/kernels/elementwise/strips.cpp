#include "elementwise/strips.hpp"

#include <cstring>
#include <vector>

#include "engine/elements.hpp"
#include "rings/binary.hpp"
#include "rings/extension.hpp"
#include "rings/wide.hpp"

namespace mulacc::elementwise {
namespace {

// Any ring, an element at a time.
class RingStrips final : public Strips {
 public:
  RingStrips(const Ring& ring, int limbs) : Strips(ring, 8, limbs, granule, limbs) {}

  void sum(std::byte* z, Strip w, const Term* terms, int many, Index count) const override {
    for (Index j = 0; j < count; ++j) {
      const auto at = [&](Strip x) { return get(view(x, 1, count), 0, j); };
      Scalar total = at(w);
      for (int t = 0; t < many; ++t) total = ring.sum(total, ring.product(at(terms[t].x), at(terms[t].y)));
      put(view(whole(z), 1, count), 0, j, total);
    }
  }
};

// GF(p^k), as k strips of GF(p). Each coefficient of a sum of products is one sum there, from the highest
// down: those past x^k are among the terms of the lower ones. So it takes 2k - 1 reductions.
class ExtensionStrips final : public Strips {
 public:
  ExtensionStrips(const ExtensionRing& field, Strips* base)
      : Strips(field, base->word, field.degree * base->planes, base->plane_bytes, base->planes),
        field_(field),
        base_(base),
        step_(base->planes * plane_bytes),
        tail_(field.degree * step_ + granule) {
    for (const auto& [d, by] : field.tail_terms()) base_->repeat(&tail_[d * step_], by, base_->planes);
  }

  void sum(std::byte* z, Strip w, const Term* terms, int many, Index count) const override {
    const int k = field_.degree;
    int top = 0;
    for (int t = 0; t < many; ++t) top = std::max(top, length(terms[t].x) + length(terms[t].y) - 2);
    Memory high;
    Term list[most_terms];
    for (int s = std::max(top, k - 1); s >= 0; --s) {
      std::byte* const to = s < k ? z + s * step_ : high.data + (s - k) * step_;
      Strip start = s < length(w) ? coefficient(w.data, s) : base_->zero();
      int listed = 0;
      const auto add = [&](Strip x, Strip y) {
        if (listed == most_terms)
          base_->sum(to, start, list, std::exchange(listed, 0), count), start = base_->whole(to);
        list[listed++] = {x, y};
      };
      for (int t = 0; t < many; ++t) {
        const auto& [x, y] = terms[t];
        for (int i = std::max(0, s - length(y) + 1), end = std::min(s + 1, length(x)); i < end; ++i)
          add(coefficient(x.data, i), coefficient(y.data, s - i));
      }
      for (const auto& [d, by] : field_.tail_terms())
        if (d <= s && s - d + k <= top) add(coefficient(high.data, s - d), coefficient(tail_.data(), d));
      base_->sum(to, start, list, listed, count);
    }
  }

  // By Fermat's theorem.
  bool invert(std::byte* z, Strip x) const override {
    Scalar exponent;
    limbs::subtract(exponent.limbs.data(), field_.largest().limbs.data(), Scalar(1).limbs.data(),
                    Scalar::capacity);
    Memory turns[2];
    copy(z, 0, power(turns, x, exponent, 1), 0, 1);
    return get(view(whole(z), 1, 1), 0, 0) != Scalar(0);
  }

  Strip load(const View& source, std::byte* spare) const override {
    if (field_.apart) return Strips::load(source, spare);
    by_rows(source, spare, [&](const View& row, const View& digits) { field_.spread(row, digits); });
    return whole(spare);
  }

  void store(const View& target, Strip x) const override {
    if (field_.apart) return Strips::store(target, x);
    by_rows(target, x.data, [&](const View& row, const View& digits) { field_.gather(digits, row); });
  }

 private:
  int length(Strip x) const { return base_->planes == 1 ? x.planes : x.planes / base_->planes; }
  Strip coefficient(const std::byte* data, int d) const { return base_->whole(data + d * step_); }

  // Calls f(row, digits) for each row of packed elements, with the matrix of its coefficients in the strip.
  template <class F>
  void by_rows(const View& given, const std::byte* data, F f) const {
    const View packed = given.cols == 1 ? given.transposed() : given.seamless() ? given.one_row() : given;
    for (Index i = 0; i < packed.rows; ++i) {
      View digits =
          base_->view(base_->from(coefficient(data, 0), i * packed.cols), field_.degree, packed.cols);
      digits.row_stride = step_;
      f(packed.row(i), digits);
    }
  }

  const ExtensionRing& field_;
  const std::unique_ptr<Strips> base_;
  const Index step_;             // from one coefficient's strip to the next
  std::vector<std::byte> tail_;  // a whole strip of x^k
};

// Null unless the ring is Z/n and so many of its strips fit one.
Strips* modular_strips(const Ring& ring, int together) {
  const auto* wide = dynamic_cast<const WideRing*>(&ring);
  const auto* words = dynamic_cast<const WordRing*>(&ring);
  const int planes = together * (wide ? wide->size : 1);
  if (planes > Strips::most_planes) return nullptr;
  if (wide) return MULACC_CHOOSE(wide_strips)(ring, wide->largest, Strips::plane_bytes_for(planes));
  return words ? MULACC_CHOOSE(word_strips)(ring, words->modulus.n, Strips::plane_bytes_for(planes))
               : nullptr;
}

Strips* make(const Ring& ring, int limbs) {
  if (Strips* strips = modular_strips(ring, 1)) return strips;
  if (const auto* binary = dynamic_cast<const BinaryRing*>(&ring)) {
    Scalar top;
    top.limbs[binary->size - 1] = u64(1) << (binary->bits - 1) % 64;
    return MULACC_CHOOSE(binary_strips)(ring, binary->bits, ring.product(top, 2));
  }
  if (const auto* field = dynamic_cast<const ExtensionRing*>(&ring))
    if (Strips* base = modular_strips(field->base, field->degree)) return new ExtensionStrips(*field, base);
  return new RingStrips(ring, limbs);
}

}  // namespace

alignas(64) const std::byte Strips::zeros_[sizeof(Memory)] = {};

std::shared_ptr<Strips> Strips::of(const Ring& ring, int limbs) {
  return std::shared_ptr<Strips>(make(ring, limbs));
}

Index Strips::plane_bytes_for(int planes) {
  return std::min(most_plane_bytes, Index(std::bit_floor(u64(most_bytes / planes))));
}

Strips::Strips(const Ring& ring, int word, int planes, Index plane_bytes, int short_planes)
    : ring(ring),
      word(word),
      planes(planes),
      plane_bytes(plane_bytes),
      width(plane_bytes / word),
      short_planes_(short_planes),
      ones_(new std::byte[short_planes * plane_bytes + granule]{}) {
  for (Index j = 0; j < width; ++j) ones_[j * word] = std::byte{1};
}

Strip Strips::load(const View& source, std::byte* spare) const {
  const Strip x{spare, source.limbs};
  MULACC_CHOOSE(strip_transfers).gather(view(x, source.rows, source.cols), source);
  return x;
}

void Strips::store(const View& target, Strip x) const {
  MULACC_CHOOSE(strip_transfers).scatter(target, view(x, target.rows, target.cols));
}

Strip Strips::repeat(std::byte* z, const Scalar& x, int limbs) const {
  View source = View::of(x.limbs.data(), 1, width, limbs);
  source.row_stride = source.col_stride = 0;
  return load(source, z);
}

void Strips::copy(std::byte* z, Index to, Strip x, Index first, Index count) const {
  for (int plane = 0; plane < planes; ++plane)
    std::memcpy(z + plane * plane_bytes + to * word,
                plane < x.planes ? x.data + plane * plane_bytes + first * word : zeros_, count * word);
}

Strip Strips::power(Memory (&turns)[2], Strip x, const Scalar& exponent, Index count) const {
  Strip z = one();
  int turn = 0;
  for (int top = limbs::bit_width(exponent) - 1, bit = top; bit >= 0; --bit) {
    if (bit < top) z = multiply(turns[turn ^= 1].data, z, z, count);
    if (exponent.limbs[bit / 64] >> bit % 64 & 1) z = multiply(turns[turn ^= 1].data, z, x, count);
  }
  return z;
}

bool Strips::invert(std::byte* z, Strip x) const {
  const Scalar value = get(view(x, 1, 1), 0, 0), inverse = ring.inverse(value);
  put(view(whole(z), 1, 1), 0, 0, inverse);
  return ring.product(value, inverse) == Scalar(1);
}

}  // namespace mulacc::elementwise
