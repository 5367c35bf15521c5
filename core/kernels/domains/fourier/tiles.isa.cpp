// tiles.hpp on vectors, with the arithmetic and the butterflies of the products' transforms.
#include "domains/fourier/moves.hpp"
#include "domains/simd/butterflies.hpp"

namespace mulacc::transforms {
namespace {

using fourier::Tiles, fourier::Tree;

// Values of a type that is made of vectors, kept lane by lane, so that any of them can start a vector.
template <class Arithmetic, class Value, Index count>
class Table {
  using T = typename Arithmetic::T;
  static constexpr Index lanes = Arithmetic::lanes;
  using Part = simd::Vector<T, lanes>;
  static constexpr int parts = sizeof(Value) / sizeof(Part);
  using Parts = std::array<Part, parts>;

 public:
  Value load(Index i) const {
    return make<Value>([&](const T* part) { return simd::load<Part>(part + i); });
  }
  // Entry i, in every lane.
  template <class As = Value>
  As spread(Index i) const {
    return make<As>([&](const T* part) { return Part{} + part[i]; });
  }
  // Entry i alone, from the first lane of x.
  void put(Index i, const auto& x) {
    const Parts all = std::bit_cast<Parts>(x);
    for (int p = 0; p < parts; ++p) words_[p][i] = all[p][0];
  }
  // It fills entry i, and those after it, from the lanes of x.
  template <class As>
  void store(Index i, const As& x) {
    const Parts all = std::bit_cast<Parts>(x);
    simd::unrolled<parts>([&]<int p>() { simd::store(words_[p] + i, all[p]); });
  }

 private:
  template <class As>
  As make(auto f) const {
    Parts all;
    simd::unrolled<parts>([&]<int p>() { all[p] = f(words_[p]); });
    return std::bit_cast<As>(all);
  }

  alignas(Part) T words_[parts][count + lanes];
};

template <class Arithmetic>
class VectorTiles final : public Tiles {
  using T = typename Arithmetic::T;
  using V = typename Arithmetic::V;
  using Uniform = typename Arithmetic::Scalar;
  using Varied = typename Arithmetic::Varied;
  static constexpr Index step = sizeof(V) / sizeof(T), in_vector = Arithmetic::lanes;
  static constexpr Index most_rows = std::min<Index>(Tile::most_bytes / sizeof(V), 1 << Tile::most_levels);
  static constexpr Index deepest = 64;  // more levels than any tree has
  // Node j of a tile's level l has entry 2^l + j.
  using Twiddles = Table<Arithmetic, Varied, most_rows>;

 public:
  VectorTiles(const auto& modulus, const Tree& tree)
      : Tiles(tree, in_vector, sizeof(V)), m_(modulus), levels_(tree.levels), inverse_(tree.inverse) {
    const Ring& ring = tree.ring;
    const Scalar r = ring.power(2, Arithmetic::divided_bits);
    const auto scaled = [&](const Scalar& x) {
      if constexpr (step == in_vector)
        return m_.all(ring.product(x, r).word());
      else
        return m_.all(ring.product(x, r));
    };
    const auto factor = [&](const Scalar& x) {
      if constexpr (step == in_vector)
        return m_.factor(modulus, x.word());
      else
        return scaled(x);
    };
    for (int j = 0; j < tree.levels; ++j) of_level_.store(j, scaled(tree.of_level[j]));
    for (int j = 0; j < tree.levels - 1; ++j) of_bit_.store(j, factor(tree.of_bit[j]));
    for (Index j = 0; j < most_rows / 2 && j <= Index(1) << tree.levels >> 1; ++j)
      first_.store(j, factor(tree.twiddle(j)));
    for_twists(tree, [&](Index i, const Scalar& x) { twists_.put(i, factor(x)); });
    scale_ = factor(tree.scale);
  }

  void gather(const Tile& tile, const View& runs, Index rest, bool reversed) const override {
    [[maybe_unused]] const auto m = m_;
    [[maybe_unused]] const bool inverse = inverse_;
    Moves<Arithmetic>::gather(tile, runs, rest, {tile, reversed}, [=](const V& x) {
      if constexpr (Arithmetic::floats) return inverse ? m.tame(m.enter(x)) : m.enter(x);
      return x;
    });
  }

  void scatter(const Tile& tile, const View& runs, bool reversed) const override {
    Moves<Arithmetic>::scatter(tile, runs, {tile, reversed}, [m = m_](const V& x) { return m.settle(x); });
  }

  // In floating.hpp's units, values start down from 2, and grow by at most 0.85 a level. Taming the low
  // halves at every fourth keeps them below 3.5. On the way up they start from 0.9, and every other level
  // tames its sums.
  void transform(const Tile& tile, Node node) const override {
    Twiddles twiddles;
    tabulate(twiddles, tile.levels, node);
    for (int l = 0; inverse_ && l < tile.levels; ++l) level<true>(tile, tile.levels - 1 - l, twiddles, l % 2);
    if (node.fanned || (inverse_ && node.level + tile.levels == levels_)) twist(tile, node.fanned);
    for (int l = 0; !inverse_ && l < tile.levels; ++l) level<false>(tile, l, twiddles, l % 4 == 2);
  }

 private:
  // The first node of the tile's level l is node.index·2^l, so its twiddle takes of_bit from l places on.
  [[gnu::flatten]] void tabulate(Twiddles& twiddles, int levels, Node node) const {
    const Arithmetic m = m_;
    Table<Arithmetic, V, Tile::most_levels> firsts;
    for (int l = 0; l < levels; l += in_vector) {
      V t = of_level_.load(node.level + l);
      for (u64 bits = node.index; bits; bits &= bits - 1)
        t = m.times(t, of_bit_.load(std::countr_zero(bits) + l));
      firsts.store(l, t);
    }
    for (int l = 0; l < levels; ++l) {
      const V t = firsts.spread(l);
      for (Index j = 0; j < 1 << l; j += in_vector)
        twiddles.store((1 << l) + j, m.twiddle(t, first_.load(j)));
    }
  }

  // By the tree's scale, which a fanned tile's twists include.
  [[gnu::flatten]] void twist(const Tile& tile, bool fanned) const {
    const Arithmetic m = m_;
    T* x = reinterpret_cast<T*>(tile.data);
    for (Index i = 0, rows = tile.rows(), width = tile.width; i < rows; ++i) {
      const Varied w = fanned ? twists_.load((i << (fanned_levels - tile.levels)) * in_vector)
                              : std::bit_cast<Varied>(scale_);
      for (Index j = 0; j < width; ++j, x += step) m.store(x, m.lazy_times(m.load(x), w));
    }
  }

  // Two levels at a time would be slower in the first-level cache, as each would wait for the other.
  template <bool up>
  [[gnu::flatten]] void level(const Tile& tile, int level, const Twiddles& twiddles, bool tames) const {
    const Arithmetic m = m_;
    const Index nodes = Index(1) << level, half = (tile.vectors() >> (level + 1)) * step;
    const auto butterflies = [&](auto tame) {
      T* x = reinterpret_cast<T*>(tile.data);
      for (Index j = nodes; j < 2 * nodes; ++j, x += half) {
        const Uniform t = twiddles.template spread<Uniform>(j);
        T* const end = x + half;
        do {
          // Words are copied to registers. Digits are too many, and stay where they lie.
          using Held = std::conditional_t<step == in_vector, V, V&>;
          Held low = *reinterpret_cast<V*>(x), high = *reinterpret_cast<V*>(x + half);
          if constexpr (up)
            m.inverse_butterfly(low, high, t), tame(low);
          else
            tame(low), m.butterfly(low, high, t);
          if constexpr (step == in_vector) m.store(x, low), m.store(x + half, high);
        } while ((x += step) != end);
      }
    };
    if constexpr (Arithmetic::floats)
      if (tames) return butterflies([&](V& x) { x = m.tame(x); });
    butterflies([](V&) {});
  }

  const Arithmetic m_;
  const int levels_;
  const bool inverse_;
  Uniform scale_;
  Table<Arithmetic, V, deepest> of_level_{};  // times 2^divided_bits, as `twiddle` takes them
  Table<Arithmetic, Varied, deepest> of_bit_{};
  Table<Arithmetic, Varied, most_rows / 2> first_{};  // t(j)
  Table<Arithmetic, Varied, in_vector * std::min<Index>(1 << most_fanned_levels, most_rows)> twists_{};
};

}  // namespace
}  // namespace mulacc::transforms

std::unique_ptr<mulacc::fourier::Tiles> mulacc::fourier::MULACC_ISA::modular_tiles(const Tree& tree,
                                                                                   const Scalar& largest) {
  using namespace transforms;
  const int bits = limbs::bit_width(largest);
  if (bits <= 64) return with_butterflies<Tiles, VectorTiles>(Modulus(largest.word() + 1), tree);
  if (bits <= 256) return std::make_unique<VectorTiles<Digits<4>>>(largest, tree);
  return std::make_unique<VectorTiles<Digits<Scalar::modulus_limbs>>>(largest, tree);
}
