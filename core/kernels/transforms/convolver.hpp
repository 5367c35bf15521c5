// Products modulo x^size - z in scratch memory, for any word modulus. Every fast plan ends here.
#pragma once
#include <algorithm>
#include <vector>

#include "engine/run.hpp"
#include "rings/word.hpp"
#include "transforms/backend.hpp"

namespace mulacc::transforms {

// One polynomial under each of a Convolver's primes, in `Convolver::bytes(size)` bytes.
struct Spectrum {
  std::byte* data;
  Index size;
};

// With no `primes`, the modulus is an odd prime and the transform uses its own roots, at any node of
// roots.hpp that `reaches` allows. Otherwise the product is taken over the integers, at node 0 (cyclic) or 1
// (negacyclic). The primes are of one size that `Ntt::reduce` takes, and must tell apart
// every integer coefficient, of either sign: the planner chooses them. If it `centres`, n is below
// each prime and residues count as the integers of least magnitude, whose products are a quarter as large.
// Given the ring alone, it takes those two nodes by complex_fft.hpp, within the bound that is stated there.
//
//   write(x, a); write(y, b); multiply(x, y, node); add_to(c, x, 0, alpha)
//
// does c += alpha·a·b modulo the node. To reuse transforms, or to sum products before one inverse, call
// `forward`, `pointwise` and `inverse` in place of `multiply`. Sizes are powers of two from `grain()` up.
// Methods tally their operations, take nothing from the workspace, and may run on several threads at once.
// A Convolver keeps the instruction set that was active when it was made.
class Convolver {
 public:
  Convolver(const WordRing& ring, const std::vector<u64>& primes, bool centres = false);
  explicit Convolver(const WordRing& ring);
  Convolver(const Convolver&) = delete;

  const WordRing& ring;

  // Arithmetic modulo n, in the words that `write_words` takes and `take_words` gives.
  const Arrays& arrays() const { return *arrays_; }
  // The same in the words that suit a view, for steps that stay within it.
  const Arrays& arrays_for(const View& view) const { return view.width == 8 ? *wide_arrays_ : *arrays_; }
  // That of the first prime, if there is one.
  const Ntt& ntt() const { return *primes_[0].ntt; }
  Index grain() const { return primes_[0].transform->grain; }
  // The bytes of a coefficient under one prime.
  Index word() const { return primes_[0].transform->bytes; }
  Index bytes(Index size) const { return size * word() * Index(primes_.size()); }
  // The least that a second factor takes: a spectrum, or its plain words and their residues under one prime.
  Index second_bytes(Index size) const {
    const auto aligned = [](Index bytes) { return round_up(bytes, Workspace::alignment); };
    return std::min(aligned(bytes(size)), aligned(size * arrays().bytes) + aligned(size * word()));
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

  void forward(Spectrum x, u64 node, Run& run) const;
  // product = x·y, or += x·y if `accumulate`. It may be x or y.
  void pointwise(Spectrum product, Spectrum x, Spectrum y, u64 node, bool accumulate, Run& run) const;
  void inverse(Spectrum product, u64 node, Run& run) const;

  // c += by·(the product's coefficients from `first`). Each coefficient can be taken only once.
  void add_to(const View& c, Spectrum product, Index first, u64 by, Run& run) const;
  // dst = by·(at most `chunk` of them), as words.
  void take_words(void* dst, Spectrum product, Index first, Index count, u64 by, Run& run) const;
  // `Arrays::combine` into arrays()' words, from at most `chunk` residues of word().
  void combine(void* dst, bool keep, u64 constant, const void* const* digits, const u64* weights, Index terms,
               Index count) const;

 private:
  struct Prime {
    const Ntt* ntt;  // the transform, unless that is complex
    std::unique_ptr<Transform> transform;
    std::unique_ptr<Arrays> arrays;
    // Garner's digit i is scale·residue + offset + the sum of earlier[j]·digit j, modulo this prime, and
    // has weight `weight` modulo n.
    u64 scale = 1, offset = 0, weight = 1;
    std::vector<u64> earlier;
  };

  std::byte* at(Spectrum x, Index prime, Index first) const {
    return x.data + (prime * x.size + first) * word();
  }
  void multiply_reading(Spectrum x, const View* a, Index length, const View& b, std::byte* spare, u64 node,
                        Run& run) const;
  void write_under(const Prime& prime, std::byte* to, const View& a, Index first, Index count) const;
  void fold_under(const Prime& prime, std::byte* to, const View& a, Index size, u64 node, Index first,
                  Index count) const;
  u64 inverse_scale(const Prime& prime, Index size) const;
  void recombine(void* dst, bool keep, Spectrum product, Index first, Index count, u64 by, Run& run) const;
  void tally(Index size, u64 node, int transforms, int products, Run& run) const;

  const Backend& backend_;
  const bool own_roots_, lifted_, centres_;
  bool takes_residues_;  // whether the transforms take those modulo n as they are
  std::vector<Prime> primes_;
  std::unique_ptr<Arrays> arrays_, wide_arrays_;
  u64 centre_ = 0;  // takes away, modulo n, the offset that made the top digit positive
};

}  // namespace mulacc::transforms
