#include "engine/elements.hpp"

#include <bit>

#include "engine/element_loops.hpp"

namespace mulacc {

template <class Word>
void load(const View& view, Index row, Index col, Index count, Word* words) {
  MULACC_CHOOSE(element_loops).load[std::countr_zero(sizeof(Word))](view, view.at(row, col), count, words);
}

template <class Word>
void store(const View& view, Index row, Index col, Index count, const Word* words) {
  MULACC_CHOOSE(element_loops).store[std::countr_zero(sizeof(Word))](view, view.at(row, col), count, words);
}

template void load(const View&, Index, Index, Index, u8*);
template void load(const View&, Index, Index, Index, u16*);
template void load(const View&, Index, Index, Index, u32*);
template void load(const View&, Index, Index, Index, u64*);
template void store(const View&, Index, Index, Index, const u8*);
template void store(const View&, Index, Index, Index, const u16*);
template void store(const View&, Index, Index, Index, const u32*);
template void store(const View&, Index, Index, Index, const u64*);

}  // namespace mulacc
