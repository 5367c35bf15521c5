#include "in_place/additive/additive_domain.hpp"

#include <limits>

#include "leaves/bits/bit_planes.hpp"

namespace mulacc::additive {
namespace {

u64* words_of(std::byte* spectrum) { return reinterpret_cast<u64*>(spectrum); }
const u64* words_of(const std::byte* spectrum) { return reinterpret_cast<const u64*>(spectrum); }

}  // namespace

AdditiveDomain::AdditiveDomain(const Ring& ring, const Scalar& tail, const RowShape& shape)
    : Domain(ring, shape.elements(), spectrum_bytes(shape), std::numeric_limits<Index>::max(),
             scratch_bytes(shape)),
      shape_(shape),
      tail_(tail, shape.planes),
      loops_(MULACC_CHOOSE(additive_loops)) {}

void AdditiveDomain::pack(u64* row, const View& polynomial) const {
  MULACC_CHOOSE(bit_planes).pack(polynomial, shape_.planes, row);
  std::fill(row + ceil_div(polynomial.cols, 64) * shape_.planes, row + shape_.words(), 0);
}

void AdditiveDomain::forward(std::byte* x, const View& a, Run& run) const {
  Scratch memory(run.workspace);
  u64 *spare = memory.take<u64>(shape_.scratch_words()), *first = words_of(x),
      *second = first + shape_.words();
  pack(first, a);
  std::copy_n(first, shape_.words(), second);
  loops_.evaluate_row(WordField::with_tap(1), shape_, first, spare, run.counts);
  loops_.evaluate_row(WordField::with_tap(2), shape_, second, spare, run.counts);
}

void AdditiveDomain::multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                                  Run& run) const {
  Scratch memory(run.workspace);
  u64* spare = memory.take<u64>(shape_.scratch_words());
  for (const int tap : {1, 2}) {
    const Index at = (tap - 1) * shape_.words();
    loops_.add_products(WordField::with_tap(tap), shape_, tail_, words_of(sum) + at, words_of(x) + at,
                        words_of(y) + at, keep, spare, run.counts);
  }
}

void AdditiveDomain::add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const {
  if (alpha == Scalar(0)) return;
  Scratch memory(run.workspace);
  const Index words = shape_.words();
  u64 *spare = memory.take<u64>(shape_.scratch_words()), *first = words_of(sum), *second = first + words;
  const Exponents factor(alpha, shape_.planes);
  for (const int tap : {1, 2}) {
    u64* term = tap == 1 ? first : second;
    loops_.interpolate_row(WordField::with_tap(tap), shape_, {tail_, factor}, term, spare, run.counts);
    std::fill_n(spare, shape_.planes, 0);
    loops_.divide(Way::back, WordField::with_tap(3 - tap), shape_, term, spare, run.counts);
  }
  for (Index i = 0; i < words; ++i) first[i] ^= second[i];
  pack(second, c);
  for (Index i = 0; i < words; ++i) first[i] ^= second[i];
  run.counts.add += 2 * words;
  MULACC_CHOOSE(bit_planes).unpack(c, shape_.planes, first);
}

void AdditiveDomain::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                Run& run) const {
  Scratch memory(run.workspace);
  std::byte *x = memory.take(bytes), *y = memory.take(bytes);
  forward(x, a, run), forward(y, b, run);
  multiply_add(x, x, y, false, run);
  add_inverse(c, x, alpha, run);
}

}  // namespace mulacc::additive
