// Strips whose element is one word. For files built for one instruction set only.
#pragma once

#include "elementwise/strips.hpp"
#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA {

using elementwise::Strip, elementwise::Strips, elementwise::Term;

// An arithmetic has its `Word` and its vector `V`, and `multiply_add(w, x, y)`. If it has a `Sum`, then a sum
// of products is `start(w)`, an `add(sum, x, y)` for each, a `tame(sum)` after every second, and
// `finish(sum)`.
template <class Arithmetic>
class Lanes final : public Strips {
  using V = typename Arithmetic::V;

 public:
  Lanes(const Ring& ring, Index plane_bytes, const Arithmetic& arithmetic)
      : Strips(ring, sizeof(typename Arithmetic::Word), 1, plane_bytes, 1), arithmetic_(arithmetic) {}

  void sum(std::byte* z, Strip w, const Term* terms, int many, Index count) const override {
    const Arithmetic own = arithmetic_;
    const Index bytes = count * word;
    const auto at = [](Strip x, Index i) { return simd::load<V>(x.data + i); };
    if (many == 1) {
      const auto [x, y] = *terms;
      for (Index i = 0; i < bytes; i += sizeof(V))
        simd::store(z + i, own.multiply_add(at(w, i), at(x, i), at(y, i)));
      return;
    }
    for (Index i = 0; i < bytes; i += sizeof(V)) {
      if constexpr (requires { typename Arithmetic::Sum; }) {
        auto total = own.start(at(w, i));
        const auto add = [&](int t) { total = own.add(total, at(terms[t].x, i), at(terms[t].y, i)); };
        for (int t = 0; t + 1 < many; t += 2) add(t), add(t + 1), total = own.tame(total);
        if (many % 2) add(many - 1), total = own.tame(total);
        simd::store(z + i, own.finish(total));
      } else {
        V total = at(w, i);
        for (int t = 0; t < many; ++t) total = own.multiply_add(total, at(terms[t].x, i), at(terms[t].y, i));
        simd::store(z + i, total);
      }
    }
  }

 private:
  const Arithmetic arithmetic_;
};

}  // namespace mulacc::MULACC_ISA
