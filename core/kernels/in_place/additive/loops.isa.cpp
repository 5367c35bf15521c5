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

void multiply_rows(const WordField& field, const RowShape& shape, const Coefficients& by, u64 index, u64* x,
                   u64* y, u64* scratch, Counts& counts) {
  const int inner = shape.log_part(), outer = shape.log_blocks - inner, planes = shape.planes;
  const Index blocks = Index(1) << inner, parts = Index(1) << outer, width = blocks * planes;
  U64 *u = reinterpret_cast<U64*>(scratch), *v = u + width;
  for (u64* row : {y, x}) {
    expand(Way::forward, row, shape.blocks(), planes, shape.log_blocks, inner, counts);
    change_basis(Way::forward, row, parts, width, outer, counts);
    evaluate<Way::forward>(field, {row, width, outer, index}, parts, counts);
  }
  for (Index part = 0; part < parts; part += lanes) {
    const auto node = [&](U64* at) { return Node{(u64*)at, planes * lanes, inner, index * parts + part}; };
    for (const auto& [row, vectors] : {std::pair{y, v}, std::pair{x, u}}) {
      transpose<Way::forward>(vectors, row + part * width, width);
      change_basis(Way::forward, (u64*)vectors, blocks, planes * lanes, inner, counts);
      levels<Way::forward>(field, node(vectors), inner, true, counts);
    }
    multiply_values(field, by, u, v, blocks, planes, v + width, counts);
    levels<Way::back>(field, node(u), inner, true, counts);
    change_basis(Way::back, (u64*)u, blocks, planes * lanes, inner, counts);
    transpose<Way::back>(u, x + part * width, width);
  }
  evaluate<Way::back>(field, {x, width, outer, index}, parts, counts);
  change_basis(Way::back, x, parts, width, outer, counts);
  expand(Way::back, x, shape.blocks(), planes, shape.log_blocks, inner, counts);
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
                                     additive_fft::divide};

}  // namespace mulacc::MULACC_ISA
