#include "in_place/mixing.hpp"
#include "leaves/matrix/quotients.hpp"

namespace mulacc::transforms::MULACC_ISA {
namespace {

namespace simd = mulacc::MULACC_ISA::simd;
using simd::U64;

constexpr int vectors = 4, lanes = simd::lanes<u64>;
static_assert(Mixing::tile % (vectors * lanes) == 0);

template <int index>
struct Loop {
  static constexpr Mixing::Cut cut = Mixing::cuts[index];
  static constexpr int pieces = cut.pieces, parts = cut.parts, split = cut.split;
  static constexpr u64 mask = (u64(1) << split) - 1, low_half = 0xffffffff;

  // Digits in base 2^split, one more than the parts, of which only the last is longer.
  struct Sum {
    U64 low, middle, top;
  };

  [[gnu::always_inline]] static void add_terms(Sum* sums, const U64* x, const u32* weights, Index terms) {
    U64 low[vectors], high[vectors];
    simd::unrolled<vectors>([&]<int v> { low[v] = sums[v].low, high[v] = sums[v].middle; });
    for (Index i = 0; i < pieces * terms; ++i, weights += parts, x += vectors) {
      const U64 first = U64(simd::U32{} + weights[0]), last = U64(simd::U32{} + weights[parts - 1]);
      simd::unrolled<vectors>([&]<int v> {
        const U64 piece = parts > 1 ? simd::in_register(x[v]) : x[v];
        low[v] += simd::multiply32(piece, first);
        if (parts > 1) high[v] += simd::multiply32(piece, last);
      });
    }
    simd::unrolled<vectors>([&]<int v> {
      const U64 carried = high[v] + (low[v] >> split);
      sums[v] = parts > 1 ? Sum{low[v] & mask, carried & mask, sums[v].top + (carried >> split)}
                          : Sum{low[v] & mask, carried, U64{}};
    });
  }

  [[gnu::flatten]] static void run(const Mixing& mixing, u64* rows, Index stride, Index columns,
                                   const View& next) {
    const u64 n = mixing.modulus.n;
    const Index terms = mixing.terms, outputs = mixing.outputs;
    const U64 minus_inverse = U64{} - word_inverse(n), n_low = U64{} + (n & mask),
              n_high = U64{} + (n >> split);
    const mulacc::MULACC_ISA::Remainders remainders(mixing.modulus);
    const auto reduce = [&](const Sum& sum) {
      if (parts == 1) return remainders.narrow(sum.middle, sum.low);
      const U64 q = simd::multiply32(sum.low, minus_inverse) & mask;
      const U64 rest =
          sum.middle + simd::multiply32(q, n_high) + ((sum.low + simd::multiply32(q, n_low)) >> split);
      return remainders.large((rest >> 32) + (sum.top >> (32 - split)),
                              (rest & low_half) + (sum.top << split & low_half));
    };

    U64 x[Mixing::most_rows * pieces * vectors];
    const Index step = (terms + outputs - 1) / outputs;
    for (Index column = 0; column < columns; column += vectors * lanes, rows += vectors * lanes) {
      for (Index i = 0; i < terms; ++i) {
        simd::unrolled<pieces * vectors>([&]<int j> {
          const U64 word = simd::load<U64>(rows + i * stride + j % vectors * lanes);
          x[i * pieces * vectors + j] = word >> j / vectors * cut.bits & ((u64(1) << cut.bits) - 1);
        });
      }
      for (Index output = 0; output < outputs; ++output) {
        for (Index i = output * step; i < (output + 1) * step && i < terms && column < next.cols; ++i)
          for (Index j = 0; j < vectors * lanes; j += 8)
            __builtin_prefetch(next.data + i * next.row_stride + (column + j) * next.col_stride, 0, 2);
        Sum sums[vectors] = {};
        const auto add = [&](Index first, Index count) {
          add_terms(sums, x + first * pieces * vectors,
                    mixing.weights + (output * terms + first) * pieces * parts, count);
        };
        Index i = 0;
        for (; cut.batch < Mixing::most_rows && i + cut.batch < terms; i += cut.batch) add(i, cut.batch);
        add(i, terms - i);
        simd::unrolled<vectors>(
            [&]<int v> { simd::store(rows + output * stride + v * lanes, reduce(sums[v])); });
      }
    }
  }
};

}  // namespace

constinit const MixingLoop mixing_loops[] = {Loop<0>::run, Loop<1>::run, Loop<2>::run, Loop<3>::run};

}  // namespace mulacc::transforms::MULACC_ISA
