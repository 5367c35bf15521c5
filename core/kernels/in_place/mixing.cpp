#include "in_place/mixing.hpp"

#include "domains/chunks.hpp"

namespace mulacc::transforms {
namespace {

// The rows of a strip are a cache line more than that apart, so that they fall in different sets.
constexpr Index strip = 256, stride = strip + 8;

Index strip_bytes(Index rows) { return rows * stride * Index(sizeof(u64)); }

}  // namespace

int Mixing::cut_for(int bits) {
  return int(std::ranges::count_if(cuts, [=](const Cut& cut) { return cut.widest < bits; }));
}

Index Mixing::bytes(Index rows) {
  return round_up(rows * rows * 6 * Index(sizeof(u32)), Workspace::alignment) + strip_bytes(rows);
}

Mixing::Mixing(const Modulus& modulus, Index outputs, Index terms, Scratch& scratch)
    : modulus(modulus),
      outputs(outputs),
      terms(terms),
      cut(cut_for(modulus.bits())),
      weights(scratch.take<u32>(outputs * terms * cuts[cut].pieces * cuts[cut].parts)) {}

// With two parts, the loops divide each sum by 2^split, as Montgomery's reduction does.
void Mixing::set(Index output, Index term, u64 weight) {
  const auto [widest, pieces, bits, parts, split, batch] = cuts[cut];
  u32* to = weights + (output * terms + term) * pieces * parts;
  if (parts == 1) return void(*to = u32(weight));
  for (int piece = 0; piece < pieces; ++piece) {
    weight = modulus.reduce_short(u128(weight) << (piece ? bits : split));
    *to++ = u32(weight & ((u64(1) << split) - 1)), *to++ = u32(weight >> split);
  }
}

void Mixing::apply(const View& rows, Run& run) const {
  const MixingLoop loop = MULACC_CHOOSE(mixing_loops)[cut];
  share(rows.cols, strip, 4 * strip, strip_bytes(terms), run, [&](Index start, Index span, Run& worker) {
    Scratch scratch(worker.workspace);
    u64* const words = scratch.take<u64>(terms * stride);
    const auto mix = [&](Index first, Index count) {
      for (Index i = 0; i < terms; ++i) {
        load(rows, i, start + first, count, words + i * stride);
        std::fill_n(words + i * stride + count, -count & (tile - 1), 0);
      }
      loop(*this, words, stride, round_up(count, tile), rows.from(start + first + count));
      for (Index i = 0; i < outputs; ++i) store(rows, i, start + first, count, words + i * stride);
    };
    for_chunks(span, mix, strip);
  });
  run.counts.add += outputs * (terms - 1) * rows.cols, run.counts.sca += outputs * terms * rows.cols;
}

}  // namespace mulacc::transforms
