#include "engine/elements.hpp"

#include "engine/element_loops.hpp"

namespace mulacc::MULACC_ISA {
namespace {

template <class To, class From>
void convert(To* __restrict to, const From* __restrict from, Index count) {
  for (Index i = 0; i < count; ++i) to[i] = To(from[i]);
}

template <class Word>
void load_words(const View& view, const std::byte* first, Index count, void* out) {
  auto* words = static_cast<Word*>(out);
  with_width(view.width, [&, stride = view.col_stride, swapped = view.swapped]<class T>(T x) {
    if (view.dense()) return convert(words, reinterpret_cast<const T*>(first), count);
    if (!stride && count) {
      Word* __restrict const to = words;
      const Word repeated = Word(load_word(view, first));
      for (Index i = 0, end = count; i < end; ++i) to[i] = repeated;
      return;
    }
    for (Index i = 0, end = count; i < end; ++i) {
      std::memcpy(&x, first + i * stride, sizeof x);
      words[i] = Word(swapped ? swap_bytes(x) : x);
    }
  });
}

template <class Word>
void store_words(const View& view, std::byte* first, Index count, const void* in) {
  const auto* words = static_cast<const Word*>(in);
  with_width(view.width, [&, stride = view.col_stride, swapped = view.swapped]<class T>(T x) {
    if (view.dense()) return convert(reinterpret_cast<T*>(first), words, count);
    for (Index i = 0, end = count; i < end; ++i) {
      x = swapped ? swap_bytes(T(words[i])) : T(words[i]);
      std::memcpy(first + i * stride, &x, sizeof x);
    }
  });
}

}  // namespace

constinit const ElementLoops element_loops{
    {load_words<u8>, load_words<u16>, load_words<u32>, load_words<u64>},
    {store_words<u8>, store_words<u16>, store_words<u32>, store_words<u64>}};

}  // namespace mulacc::MULACC_ISA
