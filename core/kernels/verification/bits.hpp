// The plain products modulo 2, on packed bits.
#pragma once

#include "verification/plain.hpp"

namespace mulacc {
// So many words of a row from column `first` on, with zeros past either end.
MULACC_FOR_EACH_ISA(void pack_row(u64* words, const View& view, Index row, Index first, Index count);)
// What is too small or too awkward to pack goes to `unpacked`.
MULACC_FOR_EACH_ISA(
    std::unique_ptr<verification::Plain> packed_bits(std::unique_ptr<verification::Plain> unpacked);)
}  // namespace mulacc
