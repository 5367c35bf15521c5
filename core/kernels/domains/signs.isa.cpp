#include "domains/signs.hpp"

#include <algorithm>

#include "domains/arrays.hpp"
#include "engine/elements.hpp"

namespace mulacc::transforms::MULACC_ISA {
namespace {

template <class Word, class Signed>
void convert(Word* __restrict to, const Signed* __restrict from, Index count, const Modulus& modulus) {
  constexpr u32 half = u32(1) << (8 * sizeof(Signed) - 1);
  if (modulus.largest() >= half - 1) {
    const Word n = Word(modulus.n);
    for (Index i = 0; i < count; ++i) {
      const auto x = std::make_signed_t<Word>(from[i]);
      to[i] = Word(x) + (Word(x >> (8 * sizeof(Word) - 1)) & n);
    }
    return;
  }
  // Barrett's quotient of the integer plus `half` is at most one short, and twice n fits.
  const u32 n = u32(modulus.n), reciprocal = u32((u64(1) << 32) / n), excess = half % n;
  for (Index i = 0; i < count; ++i) {
    const u32 raised = u32(from[i]) + half, rest = raised - u32(u64(raised) * reciprocal >> 32) * n;
    const u32 lowered = std::min(rest, rest - n) - excess;
    to[i] = std::min(lowered, lowered + n);
  }
}

template <class Unsigned>
void convert_row(void* words, Index bytes, const View& row, const Modulus& modulus) {
  Unsigned spare[chunk];
  for (Index first = 0; first < row.cols; first += chunk) {
    const Index count = std::min(chunk, row.cols - first);
    const auto* from =
        reinterpret_cast<const std::make_signed_t<Unsigned>*>(read(row, 0, first, count, spare));
    bytes == 4 ? convert(static_cast<u32*>(words) + first, from, count, modulus)
               : convert(static_cast<u64*>(words) + first, from, count, modulus);
  }
}

void residues(void* words, Index bytes, const View& row, const Modulus& modulus) {
  (row.width == 1   ? convert_row<u8>
   : row.width == 2 ? convert_row<u16>
                    : convert_row<u32>)(words, bytes, row, modulus);
}

}  // namespace

constinit const SignedResidues signed_residues = residues;

}  // namespace mulacc::transforms::MULACC_ISA
