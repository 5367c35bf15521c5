// Products modulo x^size - z in scratch memory, for any word modulus. Every fast plan ends here.
#pragma once
#include <algorithm>
#include <vector>

#include "domains/backend.hpp"
#include "domains/crt.hpp"
#include "engine/run.hpp"
#include "rings/word.hpp"

namespace mulacc::transforms {

// One polynomial under each of a Convolver's primes, in `Convolver::bytes(size)` bytes.
struct Spectrum {
  std::byte* data;
  Index size;
};

// The least that two factors take under so many primes, in words of `word` bytes. The second may wait as
// plain words of `plain` bytes, with space for their residues under one prime.
inline Index pair_bytes(Index size, Index primes, Index word, Index plain) {
  const auto aligned = [size](Index each) { return round_up(size * each, Workspace::alignment); };
  return aligned(primes * word) + std::min(aligned(primes * word), aligned(plain) + aligned(word));
}

// If `crt` has no primes, the modulus is an odd prime and the transform uses its own roots, at any node of
// roots.hpp that `reaches` allows. Otherwise the product is taken over the integers, at node 0 (cyclic) or 1
// (negacyclic). There are at most seven primes, of one size that `Ntt::reduce` takes, and every integer
// coefficient must be within the bound of crt.hpp: the planner chooses them. If it `centres`, n is below
// each prime and residues count as the integers of least magnitude, whose products are a quarter as large.
// Given the ring alone, it takes those two nodes by complex_fft.hpp, within the bound that is stated there.
//
//   write(x, a); write(y, b); multiply(x, y, node); add_to(c, x, 0, alpha)
//
// does c += alpha·a·b modulo the node. To keep spectra or to sum products, see word_domain.hpp. Sizes are
// powers of two from `grain()` up.
// Methods tally their operations, take nothing from the workspace, and may run on several threads at once.
// A Convolver keeps the instruction set that was active when it was made.
class Convolver {
 public:
  Convolver(const WordRing& ring, Crt crt, bool centres);
  explicit Convolver(const WordRing& ring);
  Convolver(const Convolver&) = delete;

  const WordRing& ring;

  // Arithmetic modulo n, in the words that `write_words` takes and `take_words` gives.
  const Arrays& arrays() const { return *arrays_; }
  // The same in the words that suit a view, for steps that stay within it.
  const Arrays& arrays_for(const View& view) const { return view.width == 8 ? *wide_arrays_ : *arrays_; }
  Index primes() const { return std::ssize(primes_); }
  // The transform under one prime, unless it is the complex one, and arithmetic modulo that prime.
  const Ntt& ntt(Index prime = 0) const { return static_cast<const Ntt&>(*primes_[prime].transform); }
  const Arrays& arrays_under(Index prime) const { return *primes_[prime].arrays; }
  // What a product under that prime must be multiplied by, on its way to `add_to`.
  u64 scale(Index prime) const { return primes_[prime].scale; }
  bool centres() const { return centres_; }
  // Whether the transforms take residues modulo n as they are. If not, those go through `Ntt::reduce`.
  bool takes_residues() const { return takes_residues_; }
  Index grain() const { return primes_[0].transform->grain; }
  // The bytes of a coefficient under one prime.
  Index word() const { return primes_[0].transform->bytes; }
  Index bytes(Index size) const { return size * word() * primes(); }
  Index pair_bytes(Index size) const {
    return transforms::pair_bytes(size, primes(), word(), arrays().bytes);
  }
  bool reaches(Index size, u64 node) const {
    return (own_roots_ || node < 2) && std::ranges::all_of(primes_, [&](const Prime& prime) {
             return prime.transform->reaches(size, node);
           });
  }
  // z(node), modulo n.
  u64 constant(u64 node) const;

  // x = a·x^first, where that has at most x.size coefficients.
  void write(Spectrum x, const View& a, Run& run, Index first = 0) const;
  void write_words(Spectrum x, Index first, const void* src, Index count) const;
  void write_zeros(Spectrum x, Index first, Index count) const;

  // x = x·y, where y may be x. Both hold coefficients, and y is left transformed. If `transformed`, it
  // is so already. Long products are shared among the run's threads.
  void multiply(Spectrum x, Spectrum y, u64 node, Run& run, bool transformed = false) const;

  // x = a·b. It reads them for one prime after another, and so needs only `size` of word() as `spare`,
  // and none for a square. Under primes, a longer operand is reduced modulo each one's own node.
  void multiply(Spectrum x, const View& a, const View& b, std::byte* spare, u64 node, Run& run) const;
  // The same for an a of `length` coefficients that x holds already.
  void multiply(Spectrum x, Index length, const View& b, std::byte* spare, u64 node, Run& run) const;
  // x = a·b under one prime alone, in `size` of word(), at any node that this prime has. If a is null, x
  // holds its `length` coefficients already.
  void multiply_under(Index prime, Spectrum x, const View* a, Index length, const View& b, std::byte* spare,
                      u64 node, Run& run) const;

  // `to` gets these coefficients of a modulo x^size - z(node), under one prime. It tallies nothing.
  void read_under(Index prime, std::byte* to, const View& a, Index size, u64 node, Index first,
                  Index count) const {
    a.cols > size ? fold_under(prime, to, a, size, node, first, count)
                  : write_under(prime, to, a, first, count);
  }

  void forward(Spectrum x, u64 node, Run& run) const;
  // product = x·y, or += x·y if `accumulate`, for spectra of its size. It may be x or y.
  void pointwise(Spectrum product, const std::byte* x, const std::byte* y, u64 node, bool accumulate,
                 Run& run) const;
  void inverse(Spectrum product, u64 node, Run& run) const;

  // c += by·(the product's coefficients from `first`).
  void add_to(const View& c, Spectrum product, Index first, u64 by, Run& run) const;
  // dst = by·(at most `chunk` of them), as words.
  void take_words(void* dst, Spectrum product, Index first, Index count, u64 by, Run& run) const;
  // Those words, plus dst's own if `keep`, from the terms of crt.hpp for these rows of at most `chunk`
  // residues, under the primes from `first`. The quotient's term goes with the `last` rows.
  template <class Sum>
  void recombine(void* dst, bool keep, const View& residues, Index first, Sum* fractions, bool last, u64 by,
                 Run& run) const;

 private:
  struct Prime {
    std::unique_ptr<Transform> transform;
    std::unique_ptr<Arrays> arrays;
    u64 scale = 1;
  };

  std::byte* at(Spectrum x, Index prime, Index first) const {
    return x.data + (prime * x.size + first) * word();
  }
  void multiply_reading(Spectrum x, const View* a, Index length, const View& b, std::byte* spare, u64 node,
                        Run& run) const;
  void write_under(Index prime, std::byte* to, const View& a, Index first, Index count) const;
  void fold_under(Index prime, std::byte* to, const View& a, Index size, u64 node, Index first,
                  Index count) const;
  u64 inverse_scale(const Prime& prime, Index size) const;
  void recombine_all(void* dst, bool keep, Spectrum product, Index first, Index count, u64 by,
                     Run& run) const;
  void combine(void* dst, bool keep, const void* const* terms, const u64* weights, Index rows,
               Index count) const;
  void tally(Index primes, Index size, u64 node, int transforms, int products, Run& run) const;

  const Backend& backend_;
  const Crt crt_;
  const bool own_roots_, lifted_, centres_;
  bool takes_residues_;
  std::vector<Prime> primes_;
  std::unique_ptr<Arrays> arrays_, wide_arrays_;
};

}  // namespace mulacc::transforms
