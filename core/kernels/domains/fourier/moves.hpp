// `Tiles::gather` and `Tiles::scatter`, on vectors. Each vector of the tile goes through `convert`.
#pragma once
#include "domains/fourier/tiles.hpp"
#include "domains/simd/digits.hpp"
#include "engine/elements.hpp"

namespace mulacc::transforms {
namespace {

using fourier::Tile;

// Runs are too short for the processor to see the pattern. More rows than this would crowd one set of a
// cache.
constexpr Index rows_ahead = 6;

// Where a tile holds its row i, or its vector i if its runs lie across it.
class Order {
 public:
  Order(const Tile& tile, bool reversed) : shift_(Tile::most_levels - tile.levels), reversed_(reversed) {}
  Index operator()(Index i) const { return reversed_ ? table[i] >> shift_ : i; }

 private:
  static constexpr auto table = [] {
    std::array<u16, 1 << Tile::most_levels> all;
    for (Index i = 0; i < std::ssize(all); ++i) all[i] = u16(fourier::reverse_bits(i, Tile::most_levels));
    return all;
  }();
  int shift_;
  bool reversed_;
};

template <class Words>
class Moves {
  using T = typename Words::T;
  using V = typename Words::V;
  static constexpr Index lanes = Words::lanes;

 public:
  [[gnu::flatten]] static void gather(const Tile tile, const View runs, Index rest, Order order,
                                      auto convert) {
    V* const held = reinterpret_cast<V*>(tile.data);
    const bool dense = runs.dense<T>();
    if (tile.across) {
      for (Index j = 0; j < tile.vectors(); j += lanes) {
        V block[lanes];
        if (dense && runs.rows == lanes && j + lanes <= runs.cols) {
          simd::unrolled<lanes>([&]<int i>() { block[i] = Words::load(runs.as<T>(i, 0) + j); });
          transpose(block);
          simd::unrolled<lanes>([&]<int i>() { held[order(j + i)] = convert(block[i]); });
        } else {
          V part[lanes];
          load_block(part, runs, j);
          for (Index i = 0; i < lanes && j + i < tile.vectors(); ++i) held[order(j + i)] = convert(part[i]);
        }
      }
      return;
    }
    for (Index i = 0; i < tile.rows(); ++i) {
      V* const row = held + order(i) * tile.width;
      const Index count = i < runs.rows ? runs.cols : i == runs.rows ? rest : 0;
      const bool whole = dense && count == tile.width * lanes;
      if (!whole) load_run(row, tile.width, runs, i, 0, count);
      const T* from = whole ? runs.as<T>(i) : reinterpret_cast<T*>(row);
      const std::byte* ahead = runs.at(i + rows_ahead, 0);
      for (Index j = 0; j < tile.width; ++j)
        __builtin_prefetch(ahead + (j + 1) * sizeof(V) - 1), row[j] = convert(Words::load(from + j * lanes));
      __builtin_prefetch(ahead);
    }
  }

  [[gnu::flatten]] static void scatter(const Tile tile, const View runs, Order order, auto convert) {
    V* const held = reinterpret_cast<V*>(tile.data);
    const bool dense = runs.dense<T>();
    if (tile.across) {
      for (Index j = 0; j < runs.cols; j += lanes) {
        V block[lanes];
        if (dense && runs.rows == lanes && j + lanes <= runs.cols) {
          simd::unrolled<lanes>([&]<int i>() { block[i] = convert(held[order(j + i)]); });
          transpose(block);
          simd::unrolled<lanes>([&]<int i>() { Words::store(runs.as<T>(i, 0) + j, block[i]); });
        } else {
          V part[lanes] = {};
          for (Index i = 0; i < lanes && j + i < runs.cols; ++i) part[i] = convert(held[order(j + i)]);
          store_block(part, runs, j);
        }
      }
      return;
    }
    const bool whole = dense && runs.cols == tile.width * lanes;
    for (Index i = 0; i < runs.rows; ++i) {
      V* const row = held + order(i) * tile.width;
      T* to = whole ? runs.as<T>(i) : reinterpret_cast<T*>(row);
      const std::byte* ahead = runs.at(i + rows_ahead, 0);
      for (Index j = 0; j < tile.width; ++j)
        __builtin_prefetch(ahead + (j + 1) * sizeof(V) - 1), Words::store(to + j * lanes, convert(row[j]));
      __builtin_prefetch(ahead);
      if (!whole) store(runs, i, 0, runs.cols, to);
    }
  }

 private:
  // Where lane i of the upper row of a square comes from, or of the lower.
  template <int side, bool lower>
  static constexpr int exchanged(int i) {
    return (i & side ? lanes + i - side : i) + lower * side;
  }

  // Each round exchanges the corners of squares of twice this side.
  template <int side = 1>
  [[gnu::always_inline]] static void transpose(V* block) {
    if constexpr (side < lanes) {
      simd::unrolled<lanes>([&]<int row>() {
        if constexpr (!(row & side)) {
          const V x = block[row], y = block[row + side];
          block[row] = simd::shuffle<exchanged<side, false>>(x, y);
          block[row + side] = simd::shuffle<exchanged<side, true>>(x, y);
        }
      });
      transpose<2 * side>(block);
    }
  }

  // So many vectors get `count` elements of a run of any layout, and then zeros.
  static void load_run(V* to, Index vectors, const View& runs, Index run, Index first, Index count) {
    for (Index j = count / lanes; j < vectors; ++j) to[j] = V{};
    if (count) load(runs, run, first, count, reinterpret_cast<T*>(to));
  }

  [[gnu::noinline]] static void load_block(V* block, const View& runs, Index first) {
    for (Index i = 0; i < lanes; ++i)
      load_run(block + i, 1, runs, i, first,
               i < runs.rows ? std::clamp<Index>(runs.cols - first, 0, lanes) : 0);
    transpose(block);
  }

  [[gnu::noinline]] static void store_block(V* block, const View& runs, Index first) {
    transpose(block);
    for (Index i = 0; i < runs.rows; ++i)
      store(runs, i, first, std::min(runs.cols - first, lanes), reinterpret_cast<const T*>(block + i));
  }
};

// Elements of several limbs go one by one.
template <int most_limbs>
class Moves<Digits<most_limbs>> {
  using Numbers = Digits<most_limbs>;
  using V = typename Numbers::V;
  static constexpr Index lanes = Numbers::lanes;

 public:
  static void gather(const Tile& tile, const View& runs, Index rest, Order order, auto convert) {
    const bool plain = is_plain(runs);
    for_vectors(tile, runs, rest, order, [&](V& held, const std::byte* first, Index step, Index count) {
      u64 spare[lanes][most_limbs];
      if (!plain || count < lanes) {
        std::memset(spare, 0, sizeof spare);
        for (Index i = 0; i < count; ++i) limbs::load(runs, first + i * step, spare[i], runs.limbs);
        first = reinterpret_cast<std::byte*>(spare), step = sizeof spare[0];
      }
      typename Numbers::Limbs words;
      for (int l = 0; l < most_limbs; ++l)
        words[l] = Words64::tabulate([&](Index i) { return simd::load<u64>(first + i * step + 8 * l); });
      held = convert(Numbers::from_limbs(words));
    });
  }

  static void scatter(const Tile& tile, const View& runs, Order order, auto convert) {
    const bool plain = is_plain(runs);
    for_vectors(tile, runs, 0, order, [&](V& held, std::byte* first, Index step, Index count) {
      u64 words[most_limbs][lanes];
      simd::store(words, Numbers::to_limbs(convert(held)));
      for (Index i = 0; i < count; ++i) {
        u64 x[most_limbs];
        std::byte* const to = plain ? first + i * step : reinterpret_cast<std::byte*>(x);
        for (int l = 0; l < most_limbs; ++l) simd::store(to + 8 * l, words[l][i]);
        if (!plain) limbs::store(runs, first + i * step, x, runs.limbs);
      }
    });
  }

 private:
  static bool is_plain(const View& runs) {
    return runs.limbs == most_limbs && runs.limb_stride == 8 && !runs.swapped;
  }

  // Calls f(a vector of the tile, its first element, the step to the next, and how many there are).
  static void for_vectors(const Tile& tile, const View& runs, Index rest, Order order, auto f) {
    V* const held = reinterpret_cast<V*>(tile.data);
    for (Index v = 0; tile.across && v < tile.vectors(); ++v)
      f(held[order(v)], runs.at(0, v), runs.row_stride, v < runs.cols ? runs.rows : 0);
    for (Index i = 0; !tile.across && i < tile.rows(); ++i) {
      const Index length = i < runs.rows ? runs.cols : i == runs.rows ? rest : 0;
      for (Index j = 0; j < tile.width * lanes; ++j) __builtin_prefetch(runs.at(i + rows_ahead, j));
      for (Index j = 0; j < tile.width; ++j)
        f(held[order(i) * tile.width + j], runs.at(i, j * lanes), runs.col_stride,
          std::clamp<Index>(length - j * lanes, 0, lanes));
    }
  }
};

}  // namespace
}  // namespace mulacc::transforms
