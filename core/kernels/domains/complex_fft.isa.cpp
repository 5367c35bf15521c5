// Node 0 is real, and splits into nodes 0 and 1 by sums and differences. Any other node of w words is w/2
// complex coefficients, first their real parts and then their imaginary ones: modulo x^(w/2) - i, that is
// what a real polynomial modulo x^w + 1 already is. So node k stands for node k + bit_floor(k) of the whole
// tree, and for its conjugate.
#include "domains/complex_fft.hpp"

#include <cmath>
#include <numbers>

#include "isa/simd.hpp"

namespace mulacc::transforms::MULACC_ISA {
namespace {

namespace simd = mulacc::MULACC_ISA::simd;
using simd::F64, simd::U64;
using Input = Transform::Input;

constexpr Index lanes = simd::lanes<double>, leaf = 2 * lanes;
// A block goes level by level in the first-level cache.
constexpr Index tabled = 128, block = tabled * leaf;

F64 all(double x) { return x - F64{}; }
F64 load(const double* from) { return simd::load<F64>(from); }

template <class T>
struct Complex {
  T re, im;

  Complex operator*(Complex y) const { return {re * y.re - im * y.im, re * y.im + im * y.re}; }
  Complex conjugate() const { return {re, -im}; }
  Complex times_i() const { return {-im, re}; }
};
using Twiddle = Complex<F64>;

template <Index count>
struct Table {
  double re[count + lanes], im[count + lanes];

  Complex<double> operator[](Index j) const { return {re[j], im[j]}; }
  Twiddle repeated(Index j) const { return {all(re[j]), all(im[j])}; }
  Twiddle from(Index j) const { return {load(re + j), load(im + j)}; }
  void set(Index j, Twiddle t) { simd::store(re + j, t.re), simd::store(im + j, t.im); }
};

// The twiddle of a node's left child is e. Then the right child's is i·e, its own is e², and z is e⁴.
class Twiddles {
 public:
  static constexpr Index most = tabled / 2;
  struct Level {
    Table<most> roots, squares;
  };

  Twiddles() {
    for (u64 j = 0; j < tabled; ++j) {
      set(first_, j, j + std::bit_floor(j));
      for (int digit = 0; digit < 3; ++digit) set(digits_[digit], j, j << 7 * digit);
    }
  }

  // e and e² for `count` nodes from `first`, which that power of two divides; or else e² and e⁴.
  template <bool squared = false>
  void tabulate(Level& level, u64 first, Index count) const {
    const u64 whole = first < tabled ? first : first + std::bit_floor(first);
    const Complex<double> base =
        first < tabled ? digits_[1][0] : digits_[1][whole >> 7 & 127] * digits_[2][whole >> 14];
    const Table<tabled>& low = first < tabled ? first_ : digits_[0];
    for (Index j = 0; j < count; j += lanes) {
      Twiddle root = Twiddle{all(base.re), all(base.im)} * low.from(whole % tabled + j);
      if (squared) root = root * root;
      level.roots.set(j, root), level.squares.set(j, root * root);
    }
  }

 private:
  // For that node of the whole tree, to within 3ε/4.
  [[gnu::cold]] static void set(Table<tabled>& table, Index j, u64 node) {
    double reversed = 0;
    for (double place = 0.25; node; node >>= 1, place /= 2) reversed += place * double(node & 1);
    const long double angle = reversed * std::numbers::pi_v<long double>;
    table.re[j] = double(std::cos(angle)), table.im[j] = double(std::sin(angle));
  }

  Table<tabled> first_{}, digits_[3]{};
};
static_assert(2 * most_complex_blocks == tabled * tabled * tabled);

// One level, on a column of a node's four quarters.
template <bool real, bool undo>
[[gnu::always_inline]] inline void butterfly(F64& v0, F64& v1, F64& v2, F64& v3, Twiddle t) {
  const F64 x0 = v0, x1 = v1, x2 = v2, x3 = v3;
  if constexpr (real) {
    v0 = x0 + x2, v1 = x1 + x3, v2 = x0 - x2, v3 = x1 - x3;
  } else if constexpr (undo) {
    const Twiddle high = Twiddle{x0 - x2, x1 - x3} * t.conjugate();
    v0 = x0 + x2, v1 = high.re, v2 = x1 + x3, v3 = high.im;
  } else {
    const Twiddle high = Twiddle{x1, x3} * t;
    v0 = x0 + high.re, v1 = x2 + high.im, v2 = x0 - high.re, v3 = x2 - high.im;
  }
}

template <bool real, bool undo>
[[gnu::always_inline]] inline void one_level(double* x, Index quarter, Twiddle t) {
  for (double* const end = x + quarter; x != end; x += lanes) {
    F64 v[4];
    for (Index i = 0; i < 4; ++i) v[i] = load(x + i * quarter);
    butterfly<real, undo>(v[0], v[1], v[2], v[3], t);
    for (Index i = 0; i < 4; ++i) simd::store(x + i * quarter, v[i]);
  }
}

// Of a node's eight rows, the first `present` go through `edge` as they are read, or as they are written.
template <bool real, bool undo, Index present = 8>
[[gnu::always_inline]] inline void two_levels(double* x, Index row, Index columns, Twiddle t, Twiddle left,
                                              auto edge) {
  const Twiddle right =
      real ? Twiddle{all(std::numbers::sqrt2 / 2), all(std::numbers::sqrt2 / 2)} : left.times_i();
  for (double* const end = x + columns; x != end; x += lanes) {
    F64 v[8] = {};
    simd::unrolled<present>([&]<int i> { v[i] = undo ? load(x + i * row) : edge(load(x + i * row)); });
    const auto upper = [&] {
      butterfly<real, undo>(v[0], v[2], v[4], v[6], t), butterfly<real, undo>(v[1], v[3], v[5], v[7], t);
    };
    if (!undo) upper();
    butterfly<real, undo>(v[0], v[1], v[2], v[3], left),
        butterfly<false, undo>(v[4], v[5], v[6], v[7], right);
    if (undo) upper();
    simd::unrolled<8>([&]<int i> { simd::store(x + i * row, undo ? edge(v[i]) : v[i]); });
  }
}

constexpr auto unchanged = [](F64 x) { return x; };
constexpr double rounder = 0x3p51;

// A residue, as the integer of least magnitude.
struct Entering {
  F64 n, half;

  F64 operator()(F64 bits) const {
    const F64 x = F64(U64(bits) | std::bit_cast<u64>(0x1p52)) - 0x1p52;
    return x - F64(U64(n) & U64(x > half));
  }
};

// The residue of the nearest integer to a mean.
struct Leaving {
  F64 n, reciprocal, share;

  F64 operator()(F64 sum) const {
    const F64 x = sum * share + rounder - rounder, rest = x - (x * reciprocal + rounder - rounder) * n;
    return F64(U64(rest + F64(U64(n) & U64(rest < 0)) + rounder) - std::bit_cast<u64>(rounder));
  }
};

class ComplexFft final : public Transform {
 public:
  explicit ComplexFft(const Modulus& modulus) : Transform(8, leaf, 8, block), n_(double(modulus.n)) {}

  bool reaches(Index size, u64 node) const override {
    return node < 2 && Index(node + 1) * (size / leaf) <= most_complex_blocks;
  }
  // Of real numbers. For each, a level takes an addition, and a complex one also half of one and a scaling.
  Counts counts(Index size, u64 node, int transforms, int products) const override {
    const u64 steps = transforms * size * std::countr_zero(u64(size / leaf)), elements = products * size;
    const u64 turned = steps - (node ? 0 : 2 * transforms * (size - leaf));
    return {elements * leaf, steps + turned / 2 + elements * (leaf + 1), turned + 2 * elements};
  }
  u64 product_scale(Index) const override { return 1; }

  void forward_block(void* data, Index size, u64 node, Input input) const override {
    double* x = static_cast<double*>(data);
    if (input != Input::part) each(x, size, entering());
    levels<false>(x, size, node);
  }

  void inverse_block(void* data, Index size, u64 node, u64 scale) const override {
    double* x = static_cast<double*>(data);
    levels<true>(x, size, node);
    if (scale) each(x, size, leaving(size));
  }

  void forward_columns(void* x, Index size, u64 node, Index begin, Index end, Input input) const override {
    if (input == Input::part) return columns<false>(x, size, node, begin, end, unchanged);
    if (input == Input::half_empty) return columns<false, 4>(x, size, node, begin, end, entering());
    columns<false>(x, size, node, begin, end, entering());
  }

  void inverse_columns(void* x, Index size, u64 node, Index begin, Index end, u64 scale) const override {
    scale ? columns<true>(x, size, node, begin, end, leaving(size))
          : columns<true>(x, size, node, begin, end, unchanged);
  }

  [[gnu::flatten]] void pointwise(void* product, const void* a, const void* b, Index size, u64 node,
                                  bool accumulate) const override {
    const Index leaves = size / leaf, run = std::min(leaves, Twiddles::most);
    double* out = static_cast<double*>(product);
    const double *x = static_cast<const double*>(a), *y = static_cast<const double*>(b);
    Twiddles::Level level;
    for (u64 first = node * leaves; first < (node + 1) * leaves; first += run) {
      twiddles_.tabulate<true>(level, first, run);
      for (Index j = 0; j < run; ++j, out += leaf, x += leaf, y += leaf) {
        Twiddle sum = first + j ? complex_product(x, y, level.squares.repeated(j)) : cyclic_product(x, y);
        if (accumulate) sum = {sum.re + load(out), sum.im + load(out + lanes)};
        simd::store(out, sum.re), simd::store(out + lanes, sum.im);
      }
    }
  }

 private:
  Entering entering() const { return {all(n_), all(n_ / 2)}; }
  Leaving leaving(Index size) const { return {all(n_), all(1 / n_), all(double(leaf) / double(size))}; }

  static void each(double* x, Index size, auto f) {
    for (Index i = 0; i < size; i += lanes) simd::store(x + i, f(load(x + i)));
  }

  template <bool undo, Index present = 8>
  [[gnu::flatten]] void columns(void* data, Index size, u64 node, Index begin, Index end, auto edge) const {
    double* x = static_cast<double*>(data) + begin;
    Twiddles::Level level;
    twiddles_.tabulate(level, node, 1);
    const Twiddle t = level.squares.repeated(0), left = level.roots.repeated(0);
    node ? two_levels<false, undo, present>(x, size / 8, end - begin, t, left, edge)
         : two_levels<true, undo, present>(x, size / 8, end - begin, t, left, edge);
  }

  // All the levels of a block. If their number is odd, the top one goes alone.
  template <bool undo>
  [[gnu::flatten]] void levels(double* x, Index size, u64 node) const {
    const int count = std::countr_zero(u64(size / leaf)), pairs = count / 2;
    Twiddles::Level level;
    const auto top = [&] {
      twiddles_.tabulate(level, node, 1);
      const Twiddle t = level.squares.repeated(0);
      node ? one_level<false, undo>(x, size / 4, t) : one_level<true, undo>(x, size / 4, t);
    };
    if (!undo && count % 2) top();
    for (int step = 0; step < pairs; ++step) {
      const Index row = lanes << 2 * (undo ? step : pairs - 1 - step), nodes = size / 8 / row;
      twiddles_.tabulate(level, node * nodes, nodes);
      if (!node) two_levels<true, undo>(x, row, row, Twiddle{}, Twiddle{}, unchanged);
      const auto pass = [&](Index row) {
        for (Index j = !node; j < nodes; ++j)
          two_levels<false, undo>(x + 8 * j * row, row, row, level.squares.repeated(j),
                                  level.roots.repeated(j), unchanged);
      };
      row == lanes ? pass(lanes) : pass(row);
    }
    if (undo && count % 2) top();
  }

  // x moved up j lanes, with the top of `below` moved in.
  template <int j>
  static F64 shifted(F64 below, F64 x) {
    return simd::shuffle<[](int i) { return lanes + i - j; }>(below, x);
  }

  // Modulo x^lanes - z.
  static Twiddle complex_product(const double* a, const double* b, Twiddle z) {
    const Twiddle x{load(a), load(a + lanes)}, wrapped = x * z;
    Twiddle by_re, by_im;
    simd::unrolled<lanes>([&]<int j> {
      const F64 re = shifted<j>(wrapped.re, x.re), im = shifted<j>(wrapped.im, x.im);
      const auto add = [&](Twiddle& sum, double by) {
        sum = j ? Twiddle{sum.re + re * by, sum.im + im * by} : Twiddle{re * by, im * by};
      };
      add(by_re, b[j]), add(by_im, b[lanes + j]);
    });
    return {by_re.re - by_im.im, by_re.im + by_im.re};
  }

  // Modulo x^leaf - 1, as its two halves.
  static Twiddle cyclic_product(const double* a, const double* b) {
    const F64 low = load(a), high = load(a + lanes);
    Twiddle sum{};
    simd::unrolled<lanes>([&]<int j> {
      const F64 first = shifted<j>(high, low), second = shifted<j>(low, high);
      sum = {sum.re + (first * b[j] + second * b[lanes + j]),
             sum.im + (second * b[j] + first * b[lanes + j])};
    });
    return sum;
  }

  const double n_;
  const Twiddles twiddles_;
};

}  // namespace

std::unique_ptr<Transform> complex_fft(const Modulus& modulus) {
  return std::make_unique<ComplexFft>(modulus);
}

}  // namespace mulacc::transforms::MULACC_ISA
