#include "domains/convolver.hpp"

#include <stdexcept>

#include "domains/chunks.hpp"
#include "domains/complex_fft.hpp"

namespace mulacc::transforms {
namespace {

using Input = Transform::Input;

// Fewer coefficients than this are not worth handing to another thread.
constexpr Index shared_from = 1 << 13;

// x = x·y under one prime. It is depth first across all three transforms, so that each part is
// multiplied and taken back while it is in the cache.
struct FusedPasses {
  static constexpr Index cached_bytes = 32 << 10, split_from = 512;

  const Transform& transform;
  bool transform_y;

  // Writes ranges of x, which is operand 0, and of y just before they are first read. Past `lengths` they are
  // zero.
  struct Source {
    Callback<int, Index, Index> fill;
    Index lengths[2];
  };

  void operator()(std::byte* x, std::byte* y, Index size, u64 node, u64 scale, Run& run,
                  const Source* source = nullptr) const {
    const Index quarter = size / 4, stride = quarter * transform.bytes, rows = transform.rows,
                row = size / rows;
    const Input input = scale ? Input::coefficients : Input::part;
    // The first two levels of one operand, on some columns.
    const auto descend = [&](int operand, Index first, Index count) {
      const bool half_empty = source && source->lengths[operand] <= size / 2;
      for (Index i = 0; source && i < rows >> half_empty; ++i) source->fill(operand, i * row + first, count);
      transform.forward_columns(operand ? y : x, size, node, first, first + count,
                                half_empty ? Input::half_empty : input);
    };
    if (size * transform.bytes <= cached_bytes) {
      for (int operand = 0; operand <= transform_y; ++operand) {
        std::byte* data = operand ? y : x;
        if (source && quarter >= split_from) {
          descend(operand, 0, row);
          for (Index i = 0; i < 4; ++i)
            transform.forward(data + i * stride, quarter, 4 * node + i, Input::part);
        } else {
          if (source) source->fill(operand, 0, size);
          transform.forward(data, size, node, input);
        }
      }
      transform.pointwise(x, x, y, size, node, false);
      return transform.inverse(x, size, node, scale);
    }
    if (size >= 1 << 20 && run.stopped()) return;
    share(row, transform.grain, shared_from / rows, 0, run, [&](Index start, Index length, Run&) {
      for_chunks(
          length,
          [&](Index offset, Index count) {
            for (int operand = transform_y; operand >= 0; --operand) descend(operand, start + offset, count);
          },
          source ? 4 * chunk / rows : length);
    });
    const auto part = [&](Index i, Run& worker) {
      (*this)(x + i * stride, y + i * stride, quarter, 4 * node + i, 0, worker);
    };
    if (run.threads() == 1 || size < 2 * shared_from || (run.threads() > 2 && quarter >= 8 * shared_from))
      for (Index i = 0; i < 4; ++i) part(i, run);
    else
      run.parallel(4, 0, part);
    share(row, transform.grain, shared_from / rows, 0, run, [&](Index first, Index count, Run&) {
      transform.inverse_columns(x, size, node, first, first + count, scale);
    });
  }
};

}  // namespace

Convolver::Convolver(const WordRing& ring, Crt crt, bool centres)
    : ring(ring),
      backend_(active_backend()),
      crt_(std::move(crt)),
      own_roots_(crt_.primes.empty()),
      lifted_(!own_roots_),
      centres_(centres),
      takes_residues_(std::ranges::all_of(
          crt_.primes, [&](const CrtPrime& prime) { return ring.modulus.largest() / 4 < prime.modulus.n; })),
      arrays_(backend_.arrays(ring.modulus, word_bytes(ring.modulus))),
      wide_arrays_(backend_.arrays(ring.modulus, 8)) {
  if (std::ssize(crt_.primes) >= Arrays::max_terms) throw std::invalid_argument("too many primes");
  const auto add = [&](const Modulus& p, u64 scale) {
    std::unique_ptr<Ntt> ntt = backend_.ntt(p.n);
    if (!takes_residues_) scale = p.multiply(scale, p.power(ntt->reduction_divisor(ring.modulus.bits()), 2));
    primes_.push_back({std::move(ntt), backend_.arrays(p, word_bytes(p)), scale});
  };
  if (own_roots_) add(ring.modulus, 1);
  for (const CrtPrime& prime : crt_.primes) add(prime.modulus, prime.scale);
}

Convolver::Convolver(const WordRing& ring)
    : ring(ring),
      backend_(active_backend()),
      own_roots_(false),
      lifted_(false),
      centres_(false),
      takes_residues_(true),
      arrays_(backend_.arrays(ring.modulus, 4)),
      wide_arrays_(backend_.arrays(ring.modulus, 8)) {
  if (word_bytes(ring.modulus) > 4) throw std::invalid_argument("the modulus is too large for doubles");
  primes_.push_back({MULACC_CHOOSE(complex_fft)(ring.modulus), backend_.arrays(ring.modulus, 8)});
}

u64 Convolver::constant(u64 node) const {
  return own_roots_ ? ntt().roots.constant(node) : node ? ring.modulus.largest() : 1;
}

void Convolver::write(Spectrum x, const View& a, Run& run, Index first) const {
  share(x.size, chunk, shared_from, 0, run, [&](Index start, Index length, Run&) {
    const Index begin = std::clamp(first, start, start + length),
                end = std::clamp(first + a.cols, begin, start + length);
    Chunk spare;
    write_zeros(x, start, begin - start);
    for_chunks(end - begin, [&](Index i, Index count) {
      write_words(x, begin + i, read_words(arrays(), a.slice(begin + i - first, count), spare.data), count);
    });
    write_zeros(x, end, start + length - end);
  });
}

void Convolver::write_words(Spectrum x, Index first, const void* src, Index count) const {
  for (Index i = 0; i < primes(); ++i) {
    std::byte* to = at(x, i, first);
    takes_residues_ ? arrays_under(i).convert(to, src, arrays().bytes, count)
                    : ntt(i).reduce(to, src, ring.modulus.bits(), count);
    if (centres_) arrays_under(i).centre(to, ring.modulus.n, count);
  }
}

void Convolver::write_zeros(Spectrum x, Index first, Index count) const {
  for (Index i = 0; i < primes(); ++i) std::memset(at(x, i, first), 0, count * word());
}

void Convolver::multiply(Spectrum x, Spectrum y, u64 node, Run& run, bool transformed) const {
  const bool transform_y = !transformed && x.data != y.data;
  for (Index i = 0; i < primes(); ++i) {
    const Run::Stage stage(run, i, primes());
    const FusedPasses passes{*primes_[i].transform, transform_y};
    passes(at(x, i, 0), at(y, i, 0), x.size, node, inverse_scale(primes_[i], x.size), run);
  }
  tally(primes(), x.size, node, 2 + transform_y, 1, run);
}

void Convolver::multiply(Spectrum x, const View& a, const View& b, std::byte* spare, u64 node,
                         Run& run) const {
  multiply_reading(x, &a, a.cols, b, spare, node, run);
}

void Convolver::multiply(Spectrum x, Index length, const View& b, std::byte* spare, u64 node,
                         Run& run) const {
  multiply_reading(x, nullptr, length, b, spare, node, run);
}

void Convolver::multiply_reading(Spectrum x, const View* a, Index length, const View& b, std::byte* spare,
                                 u64 node, Run& run) const {
  for (Index i = 0; i < primes(); ++i) {
    const Run::Stage stage(run, i, primes());
    multiply_under(i, {at(x, i, 0), x.size}, a, length, b, spare, node, run);
  }
}

void Convolver::multiply_under(Index prime, Spectrum x, const View* a, Index length, const View& b,
                               std::byte* spare, u64 node, Run& run) const {
  const bool square = a && same_view(*a, b);
  const auto fill = [&](int operand, Index first, Index count) {
    const View* from = operand ? &b : a;
    std::byte* to = (operand ? spare : x.data) + first * word();
    if (from) read_under(prime, to, *from, x.size, node, first, count);
  };
  const FusedPasses::Source source{fill, {length, b.cols}};
  const FusedPasses passes{*primes_[prime].transform, !square};
  passes(x.data, square ? x.data : spare, x.size, node, inverse_scale(primes_[prime], x.size), run, &source);
  tally(1, x.size, node, 3 - square, 1, run);
  const Index folded =
      std::max<Index>(length - x.size, 0) + (square ? 0 : std::max<Index>(b.cols - x.size, 0));
  run.counts.add += folded, run.counts.sca += folded;
}

// These coefficients of a, or zeros past its end.
void Convolver::write_under(Index prime, std::byte* x, const View& a, Index first, Index count) const {
  const Index present = std::clamp<Index>(a.cols - first, 0, count), bytes = word();
  Chunk spare;
  for_chunks(present, [&](Index i, Index length) {
    std::byte* to = x + i * bytes;
    if (!takes_residues_)
      return ntt(prime).reduce(to, read_words(arrays(), a.slice(first + i, length), spare.data),
                               ring.modulus.bits(), length);
    bytes == 4 ? load(a, 0, first + i, length, reinterpret_cast<u32*>(to))
               : load(a, 0, first + i, length, reinterpret_cast<u64*>(to));
    if (centres_) arrays_under(prime).centre(to, ring.modulus.n, length);
  });
  std::memset(x + present * bytes, 0, (count - present) * bytes);
}

// The same of its remainder by x^size - z(node).
[[gnu::noinline]] void Convolver::fold_under(Index prime, std::byte* x, const View& a, Index size, u64 node,
                                             Index first, Index count) const {
  const Arrays& own = arrays_under(prime);
  const u64 z = ntt(prime).roots.constant(node);
  // The scale makes up for what `reduce` divides by, so a narrow array in a wider ring must go through it
  // too.
  const bool unscaled = takes_residues_ || ntt(prime).reduction_divisor(ring.modulus.bits()) == 1;
  const bool as_they_lie = a.width == 4 && is_array_of(own, a) && !centres_ && unscaled;
  Chunk spare;
  for_chunks(count, [&](Index i, Index length) {
    const void* sources[Arrays::max_terms];
    u64 weights[Arrays::max_terms], weight = 1;
    for (Index from = first + i, terms; from < a.cols; from += terms * size) {
      // Whole runs that need no conversion are read together.
      const Index present = std::min(length, a.cols - from);
      terms = as_they_lie ? std::min((a.cols - from - present) / size + 1, Arrays::max_terms) : 1;
      for (Index t = 0; t < terms; ++t) {
        sources[t] = as_they_lie ? a.at(0, from + t * size) : spare.data;
        weights[t] = std::exchange(weight, own.modulus.multiply(weight, z));
      }
      if (!as_they_lie) write_under(prime, spare.data, a, from, present);
      own.combine(x + i * own.bytes, from >= size, sources, weights, terms, present);
    }
  });
}

void Convolver::forward(Spectrum x, u64 node, Run& run) const {
  for (Index i = 0; const Prime& prime : primes_)
    prime.transform->forward(at(x, i++, 0), x.size, node, Input::coefficients);
  tally(primes(), x.size, node, 1, 0, run);
}

void Convolver::pointwise(Spectrum product, const std::byte* x, const std::byte* y, u64 node, bool accumulate,
                          Run& run) const {
  for (Index i = 0, offset = 0; i < primes(); ++i, offset += product.size * word())
    primes_[i].transform->pointwise(product.data + offset, x + offset, y + offset, product.size, node,
                                    accumulate);
  tally(primes(), product.size, node, 0, 1, run);
  if (accumulate) run.counts.add += primes() * product.size;
}

void Convolver::inverse(Spectrum product, u64 node, Run& run) const {
  for (Index i = 0; const Prime& prime : primes_)
    prime.transform->inverse(at(product, i++, 0), product.size, node, inverse_scale(prime, product.size));
  tally(primes(), product.size, node, 1, 0, run);
}

void Convolver::add_to(const View& c, Spectrum product, Index first, u64 by, Run& run) const {
  // A product that was cut short holds no residues.
  if (product.size >= 1 << 20 && run.stopped()) return;
  share(c.cols, chunk, shared_from, 0, run, [&](Index start, Index length, Run& worker) {
    Chunk spare;
    for_chunks(length, [&](Index i, Index count) {
      const View part = c.slice(start + i, count);
      const Index from = first + start + i;
      if (own_roots_) return add_words(arrays(), part, at(product, 0, from), by);
      if (!lifted_)
        return ring.add(part, View::of(reinterpret_cast<u64*>(at(product, 0, from)), 1, count), by);
      recombine_all(Opened(arrays(), part, spare.data).data, true, product, from, count, by, worker);
    });
  });
  tally_additions(ring.modulus, c.cols, lifted_ ? 1 : by, run);
}

void Convolver::take_words(void* dst, Spectrum product, Index first, Index count, u64 by, Run& run) const {
  if (lifted_) return recombine_all(dst, false, product, first, count, by, run);
  const void* residues = at(product, 0, first);
  if (word() != arrays().bytes) arrays().convert(dst, std::exchange(residues, dst), word(), count);
  arrays().multiply(dst, residues, by, count);
  if (by != 1) run.counts.sca += count;
}

u64 Convolver::inverse_scale(const Prime& prime, Index size) const {
  return prime.arrays->modulus.multiply(prime.transform->product_scale(size), prime.scale);
}

void Convolver::recombine_all(void* dst, bool keep, Spectrum product, Index first, Index count, u64 by,
                              Run& run) const {
  View residues;
  residues.width = u8(word());
  residues = residues.like(product.data, primes(), product.size).slice(first, count);
  alignas(64) u16 fractions[chunk];
  std::fill_n(fractions, count, Crt::half);
  recombine(dst, keep, residues, 0, fractions, true, by, run);
}

template <class Sum>
void Convolver::recombine(void* dst, bool keep, const View& residues, Index first, Sum* fractions, bool last,
                          u64 by, Run& run) const {
  Chunk quotients;
  crt_.add_fractions(fractions, residues, first, last ? quotients.data : nullptr);
  const Index rows = residues.rows + last;
  const void* terms[Arrays::max_terms];
  u64 weights[Arrays::max_terms];
  for (Index i = 0; i < rows; ++i) {
    const bool is_prime = i < residues.rows;
    terms[i] = is_prime ? residues.at(i, 0) : quotients.data;
    weights[i] =
        ring.modulus.multiply((is_prime ? crt_.primes[first + i].weight : crt_.minus_product).word(), by);
  }
  combine(dst, keep, terms, weights, rows, residues.cols);
  run.counts.add += rows * residues.cols, run.counts.sca += rows * residues.cols;
}
template void Convolver::recombine(void*, bool, const View&, Index, u8*, bool, u64, Run&) const;

// `Arrays::combine` into arrays()' words, from rows of word().
void Convolver::combine(void* dst, bool keep, const void* const* terms, const u64* weights, Index rows,
                        Index count) const {
  if (word() == arrays().bytes) return arrays().combine(dst, keep, terms, weights, rows, count);
  if (word() == 4)
    return backend_.combine_narrow(ring.modulus, static_cast<u64*>(dst), keep, terms, weights, rows, count);
  Chunk wide;
  if (keep) wide_arrays_->convert(wide.data, dst, 4, count);
  wide_arrays_->combine(wide.data, keep, terms, weights, rows, count);
  arrays().convert(dst, wide.data, 8, count);
}

void Convolver::tally(Index primes, Index size, u64 node, int transforms, int products, Run& run) const {
  const auto [mul, add, sca] = primes_[0].transform->counts(size, node, transforms, products);
  run.counts.mul += primes * mul, run.counts.add += primes * add, run.counts.sca += primes * sca;
}

}  // namespace mulacc::transforms
