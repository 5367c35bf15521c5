// A small matrix times a few long rows, in place, modulo an odd word.
#pragma once
#include "arithmetic/modulus.hpp"
#include "engine/run.hpp"
#include "isa/sets.hpp"

namespace mulacc::transforms {

// Each entry of the matrix meets very many columns. So it is stored once for each piece that an element is
// cut into, already times that piece's place, and a whole sum of products needs only a short reduction.
class Mixing {
 public:
  static constexpr Index most_rows = 64;
  // What one thread takes from the workspace, for at most so many rows.
  static Index bytes(Index rows);

  // For a modulus of up to `widest` bits, an element is so many pieces of `bits`, and a weight so many parts,
  // of which the first has `split` bits. The products of `batch` terms can be summed in a word.
  struct Cut {
    int widest, pieces, bits, parts, split, batch;
  };
  static constexpr Cut cuts[] = {{31, 1, 32, 1, 32, 4},
                                 {32, 1, 32, 2, 16, most_rows},
                                 {60, 2, 30, 2, 30, 8},
                                 {64, 3, 22, 2, 32, most_rows}};
  static int cut_for(int bits);
  // The columns of a strip come in multiples of this.
  static constexpr Index tile = 32;

  Mixing(const Modulus& modulus, Index outputs, Index terms, Scratch& scratch);
  void set(Index output, Index term, u64 weight);
  // Replaces the first `outputs` of the `terms` rows. It tallies, and does not stop.
  void apply(const View& rows, Run& run) const;

  const Modulus modulus;
  const Index outputs, terms;
  const int cut;
  u32* const weights;  // by output, term, piece and part
};

// For each cut: the same on rows of words, which lie `stride` apart. Meanwhile it prefetches `next`.
using MixingLoop = void (*)(const Mixing& mixing, u64* rows, Index stride, Index columns, const View& next);
MULACC_FOR_EACH_ISA(extern const MixingLoop mixing_loops[std::size(Mixing::cuts)];)

}  // namespace mulacc::transforms
