#include "in_place/additive/basis.hpp"
#include "in_place/additive/butterflies.hpp"
#include "in_place/additive/pointwise.hpp"

namespace mulacc::MULACC_ISA {
namespace additive_fft {
namespace {

int log_above(Index terms) { return int(std::bit_width(u64(terms - 1))); }

void expand_strip(Way way, const RowShape& shape, Index rows, const Strip& strip, u64* words,
                  Counts& counts) {
  const Index blocks = rows * shape.blocks(), planes = shape.planes;
  const auto place = [=](Index block) { return strip.before(block * planes); };
  expand(way, words, blocks, log_above(blocks), shape.log_blocks, strip.width, place, counts);
}

void change_whole_basis(Way way, u64* words, Index terms, Index width, Counts& counts) {
  change_basis(way, words, terms, width, log_above(terms), counts);
}

void evaluate_either(Way way, const WordField& field, const Node& node, Index count, Counts& counts) {
  way == Way::forward ? evaluate<Way::forward>(field, node, count, counts)
                      : evaluate<Way::back>(field, node, count, counts);
}

// Lane l of vectors[i] is word i of part l, and the parts have `width` words each.
template <Way way>
void transpose(U64* vectors, u64* parts, Index width) {
  Index i = 0;
  for (; i + lanes <= width; i += lanes) {
    U64 x[lanes], y[lanes];
    for (int l = 0; l < lanes; ++l)
      x[l] = way == Way::forward ? simd::load<U64>(parts + l * width + i) : vectors[i + l];
#pragma GCC unroll 3
    for (int round = 1; round < lanes; round *= 2) {
      for (int l = 0; l < lanes / 2; ++l)
        y[2 * l] = simd::interleave<0>(x[l], x[lanes / 2 + l]),
              y[2 * l + 1] = simd::interleave<1>(x[l], x[lanes / 2 + l]);
      for (int l = 0; l < lanes; ++l) x[l] = y[l];
    }
    for (int l = 0; l < lanes; ++l)
      simd::store(way == Way::forward ? (u64*)(vectors + i + l) : parts + l * width + i, x[l]);
  }
  for (; i < width; ++i)
    for (int l = 0; l < lanes; ++l) {
      u64 &lane = reinterpret_cast<u64*>(vectors + i)[l], &word = parts[l * width + i];
      way == Way::forward ? lane = word : word = lane;
    }
}

// The transform of a row modulo s_log_blocks − point(index). Its outer levels leave parts, and its inner ones
// take as many of those at once as a vector has lanes.
struct RowTransform {
  const WordField& field;
  const RowShape& shape;
  const u64 index;
  Counts& counts;
  const int inner = shape.log_part(), outer = shape.log_blocks - inner, planes = shape.planes;
  const Index blocks = Index(1) << inner, parts = Index(1) << outer, width = blocks * planes;

  void to_parts(u64* row) const {
    expand(Way::forward, row, shape.blocks(), planes, shape.log_blocks, inner, counts);
    change_basis(Way::forward, row, parts, width, outer, counts);
    evaluate<Way::forward>(field, {row, width, outer, index}, parts, counts);
  }
  void from_parts(u64* row) const {
    evaluate<Way::back>(field, {row, width, outer, index}, parts, counts);
    change_basis(Way::back, row, parts, width, outer, counts);
    expand(Way::back, row, shape.blocks(), planes, shape.log_blocks, inner, counts);
  }

  // Between the row's parts from `part` on and `width` vectors.
  void to_values(U64* values, u64* row, Index part) const {
    transpose<Way::forward>(values, row + part * width, width);
    change_basis(Way::forward, (u64*)values, blocks, planes * lanes, inner, counts);
    levels<Way::forward>(field, node(values, part), inner, true, counts);
  }
  void from_values(U64* values, u64* row, Index part) const {
    levels<Way::back>(field, node(values, part), inner, true, counts);
    change_basis(Way::back, (u64*)values, blocks, planes * lanes, inner, counts);
    transpose<Way::back>(values, row + part * width, width);
  }

  Node node(U64* values, Index part) const {
    return {(u64*)values, planes * lanes, inner, index * parts + part};
  }
};

void multiply_rows(const WordField& field, const RowShape& shape, const Coefficients& by, u64 index, u64* x,
                   u64* y, u64* scratch, Counts& counts) {
  const RowTransform t{field, shape, index, counts};
  U64 *u = reinterpret_cast<U64*>(scratch), *v = u + t.width, *rest = v + t.width;
  t.to_parts(y), t.to_parts(x);
  for (Index part = 0; part < t.parts; part += lanes) {
    t.to_values(v, y, part), t.to_values(u, x, part);
    multiply_values(field, by.tail, u, u, v, false, t.blocks, t.planes, rest, counts);
    scale_values(field, by, u, t.blocks, t.planes, rest, counts);
    t.from_values(u, x, part);
  }
  t.from_parts(x);
}

void evaluate_row(const WordField& field, const RowShape& shape, u64* row, u64* scratch, Counts& counts) {
  const RowTransform t{field, shape, 0, counts};
  t.to_parts(row);
  for (Index part = 0; part < t.parts; part += lanes) {
    t.to_values(reinterpret_cast<U64*>(scratch), row, part);
    std::copy_n(scratch, t.width * lanes, row + part * t.width);
  }
}

void add_products(const WordField& field, const RowShape& shape, std::span<const int> tail, u64* sum,
                  const u64* x, const u64* y, bool keep, u64* scratch, Counts& counts) {
  multiply_values(field, tail, (U64*)sum, (const U64*)x, (const U64*)y, keep, shape.blocks() / lanes,
                  shape.planes, (U64*)scratch, counts);
}

void interpolate_row(const WordField& field, const RowShape& shape, const Coefficients& by, u64* row,
                     u64* scratch, Counts& counts) {
  const RowTransform t{field, shape, 0, counts};
  U64* values = reinterpret_cast<U64*>(scratch);
  for (Index part = 0; part < t.parts; part += lanes) {
    std::copy_n(row + part * t.width, t.width * lanes, scratch);
    scale_values(field, by, values, t.blocks, t.planes, values + t.width, counts);
    t.from_values(values, row, part);
  }
  t.from_parts(row);
}

// Word i of g·q is q[i − 1] + tail_high(q[i − 1]) + tail_low(q[i]). V is one plane, or a vector of them.
template <class V>
void divide_planes(Way way, V tap, u64* words, Index count, Index step, u64* carry) {
  V q = simd::load<V>(carry);
  if (way == Way::forward) {
    for (Index i = count; i-- > 0;) {
      const V rest = simd::load<V>(words + i * step) ^ tail_low(q, tap);
      simd::store(words + i * step, q);
      q = rest ^ tail_high(rest, tap);
    }
  } else {
    for (Index i = 0; i < count; ++i) {
      const V below = std::exchange(q, simd::load<V>(words + i * step));
      simd::store(words + i * step, below ^ tail_high(below, tap) ^ tail_low(q, tap));
    }
  }
  simd::store(carry, q);
}

void divide(Way way, const WordField& field, const RowShape& shape, u64* row, u64* carry, Counts& counts) {
  const u64 tap = field.tap;
  int p = 0;
  for (; p + lanes <= shape.planes; p += lanes)
    divide_planes(way, U64{} + tap, row + p, shape.blocks(), shape.planes, carry + p);
  for (; p < shape.planes; ++p) divide_planes(way, tap, row + p, shape.blocks(), shape.planes, carry + p);
  counts.sca += shape.words(), counts.add += 2 * shape.words();
}

}  // namespace
}  // namespace additive_fft

const additive::Loops additive_loops{additive_fft::expand_strip,    additive_fft::change_whole_basis,
                                     additive_fft::evaluate_either, additive_fft::interpolate,
                                     additive_fft::add_multiple,    additive_fft::multiply_rows,
                                     additive_fft::evaluate_row,    additive_fft::add_products,
                                     additive_fft::interpolate_row, additive_fft::divide};

}  // namespace mulacc::MULACC_ISA
