// Elements of any layout, to and from the planes of a strip.
#include "elementwise/strips.hpp"
#include "engine/elements.hpp"
#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using elementwise::Strips;

// Rows shorter than this do not repay a call each.
constexpr Index long_row = 24;

View limb(View view, int index) {
  view.data += index * view.limb_stride, view.limbs = 1;
  return view;
}

// Calls f on both, in as few rows as their order allows.
template <class F>
void in_long_rows(const View& planes, const View& view, F f) {
  if (view.cols == 1) return f(planes.transposed(), view.transposed());
  view.seamless() ? f(planes.one_row(), view.one_row()) : f(planes, view);
}

// The last vector of a row reaches into the next, which is filled later.
template <class Word>
void fill_rows(Word* to, const View view) {
  with_width(view.width, [&]<class T>(T x) {
    for (Index i = 0; i < view.rows; ++i, to += view.cols) {
      std::memcpy(&x, view.at(i, 0), sizeof x);
      const Word word = Word(view.swapped ? swap_bytes(x) : x);
      const auto all = simd::Vector<Word>{} + word;
      Index j = 0;
      do simd::store(to + j, all);
      while ((j += simd::lanes<Word>) < view.cols);
    }
  });
}

// A matrix of one-word elements, to a C array or from one.
template <bool gathers, class Word>
void move_words(Word* words, const View view) {
  if constexpr (gathers)
    if (view.col_stride == 0) return fill_rows(words, view);
  if (view.cols >= long_row || view.swapped) {
    for (Index i = 0; i < view.rows; ++i, words += view.cols)
      gathers ? load(view, i, 0, view.cols, words) : store(view, i, 0, view.cols, words);
    return;
  }
  with_width(view.width, [&]<class T>(T x) {
    for (Index j = 0; j < view.cols; ++j)
      for (Index i = 0; i < view.rows; ++i) {
        if (gathers) std::memcpy(&x, view.at(i, j), sizeof x), words[i * view.cols + j] = Word(x);
        if (!gathers) x = T(words[i * view.cols + j]), std::memcpy(view.at(i, j), &x, sizeof x);
      }
  });
}

// Between `count` elements whose limbs are neighbours, and planes. `count` is a multiple of the lanes.
template <bool gathers, int limbs, class Word>
void shuffle_limbs(Word* planes, Index plane_words, Word* elements, Index count) {
  using V = simd::Vector<Word>;
  constexpr Index lanes = simd::lanes<Word>;
  for (Index j = 0; j < count; j += lanes) {
    V x[limbs], y[limbs];
    const auto place = [&](bool in_planes, int i) {
      return in_planes ? planes + i * plane_words + j : elements + j * limbs + i * lanes;
    };
    simd::unrolled<limbs>([&]<int i>() { x[i] = simd::load<V>(place(!gathers, i)); });
    simd::unrolled<std::countr_zero(unsigned(limbs))>([&]<int>() {
      simd::unrolled<limbs / 2>([&]<int i>() {
        constexpr int other = limbs / 2 + i;
        if constexpr (gathers) {
          y[i] = simd::deinterleave<0>(x[2 * i], x[2 * i + 1]);
          y[other] = simd::deinterleave<1>(x[2 * i], x[2 * i + 1]);
        } else {
          y[2 * i] = simd::interleave<0>(x[i], x[other]), y[2 * i + 1] = simd::interleave<1>(x[i], x[other]);
        }
      });
      simd::unrolled<limbs>([&]<int i>() { x[i] = y[i]; });
    });
    simd::unrolled<limbs>([&]<int i>() { simd::store(place(gathers, i), x[i]); });
  }
}

// Moves the whole vectors of each row, if its elements are two or four limbs that lie together. Returns how
// many elements of a row that was.
template <bool gathers, class Word>
Index shuffle_rows(const View& planes, const View& view) {
  const Index count = view.cols / simd::lanes<Word> * simd::lanes<Word>;
  if ((view.limbs != 2 && view.limbs != 4) || view.limb_stride != view.width || !count) return 0;
  if (view.col_stride == 0) return 0;
  const auto shuffle = view.limbs == 2 ? shuffle_limbs<gathers, 2, Word> : shuffle_limbs<gathers, 4, Word>;
  Strips::Memory memory;
  for (Index i = 0; i < view.rows; ++i) {
    const View row = view.block(i, 0, 1, count);
    Word* const elements = row.dense<Word>() ? row.as<Word>() : reinterpret_cast<Word*>(memory.data);
    const auto convert = [&] {
      if (row.dense<Word>()) return;
      View words{row.data, count, view.limbs, view.col_stride, view.width, 0, 1, view.width, view.swapped};
      if (words.seamless() || view.width != sizeof(Word) || view.swapped)
        return move_words<gathers>(elements, words.seamless() ? words.one_row() : words);
      const auto copy = [&]<int limbs>() {
        for (Index j = 0; j < count; ++j) {
          void *own = elements + j * limbs, *theirs = words.at(j, 0);
          std::memcpy(gathers ? own : theirs, gathers ? theirs : own, limbs * sizeof(Word));
        }
      };
      view.limbs == 2 ? copy.template operator()<2>() : copy.template operator()<4>();
    };
    if (gathers) convert();
    shuffle(planes.as<Word>(i), planes.limb_stride / Index(sizeof(Word)), elements, count);
    if (!gathers) convert();
  }
  return count;
}

template <bool gathers>
void transfer(const View& all_planes, const View& given) {
  in_long_rows(all_planes, given, [](const View& planes, const View& view) {
    with_width(planes.width, [&]<class Word>(Word) {
      Index done = 0;
      if constexpr (sizeof(Word) >= 4) done = shuffle_rows<gathers, Word>(planes, view);
      for (int index = 0; index < view.limbs && done < view.cols; ++index) {
        const View plane = limb(planes, index), words = limb(view, index);
        if (!done) move_words<gathers>(plane.as<Word>(), words);
        for (Index i = 0; done && i < view.rows; ++i)
          move_words<gathers>(plane.as<Word>(i, done), words.row(i).from(done));
      }
    });
  });
}

void scatter(const View& view, const View& planes) { transfer<false>(planes, view); }

}  // namespace

constinit const elementwise::Transfers strip_transfers{transfer<true>, scatter};

}  // namespace mulacc::MULACC_ISA
