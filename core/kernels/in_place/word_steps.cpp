#include "in_place/word_steps.hpp"

#include "engine/classical.hpp"
#include "products/classical.hpp"

namespace mulacc::transforms {

Index WordSteps::scratch_bytes() const { return leaf_ > chunk ? 2 * convolver_.bytes(leaf_) : 0; }

void WordSteps::butterflies(const View& low, const View& high, u64 node, Run&) const {
  const Arrays& arrays = convolver_.arrays_for(low);
  const u64 t = convolver_.ntt().roots.twiddle(node);
  update_both(arrays, low, high, [&](void* x, void* y, Index count) { arrays.butterflies(x, y, t, count); });
}

void WordSteps::undo_butterflies(const View& low, const View& high, u64 node, Run&) const {
  const Arrays& arrays = convolver_.arrays_for(low);
  const u64 t =
      arrays.modulus.multiply(convolver_.ntt().roots.inverse_twiddle(node), arrays.modulus.n / 2 + 1);
  update_both(arrays, low, high,
              [&](void* x, void* y, Index count) { arrays.undo_butterflies(x, y, t, count); });
}

void WordSteps::fold(const View& dst, const View& src, u64 node, int times, Run&) const {
  const Modulus& p = convolver_.ring.modulus;
  const u64 t = p.multiply(convolver_.ntt().roots.twiddle(node), std::abs(times));
  add_views(convolver_.arrays_for(dst), dst, src, times < 0 ? p.negate(t) : t);
}

bool WordSteps::multiply(const View& c, const View& a, const View& b, u64 node, const Scalar& alpha,
                         Run& run) const {
  if (c.cols == 1) return WordClassical(convolver_.ring).accumulate(c, a, b, alpha, run), true;
  if (!leaf_) return multiply_in_place(c, a, b, node, alpha.word(), run);
  if (c.cols > leaf_ || c.cols < convolver_.grain()) return false;
  return multiply_copies(c, a, b, node, alpha.word(), run), true;
}

bool WordSteps::multiply_in_place(const View& c, const View& a, const View& b, u64 node, u64 alpha,
                                  Run& run) const {
  const Arrays& arrays = convolver_.arrays();
  const Ntt& ntt = convolver_.ntt();
  const Index size = c.cols;
  const auto fills = [&](const View& x) { return x.cols == size; };
  const auto lies_ready = [&](const View& x) { return fills(x) && is_array_of(arrays, x); };
  const Index largest = lies_ready(c) && lies_ready(a) && lies_ready(b) ? 8 * chunk : chunk;
  if (size < 2 * ntt.grain || size > largest || !(fills(a) || fills(b))) return false;
  if (!fills(a)) return multiply_in_place(c, b, a, node, alpha, run);

  // A b that is too short to hold its values is padded on the stack, and so needs no inverse.
  Chunk spares[3];
  const Opened x(arrays, a, spares[0].data), z(arrays, c, spares[1].data);
  const auto accumulate = [&](std::byte* y) {
    for (std::byte* operand : {z.data, x.data, y}) ntt.evaluate(operand, size, node);
    ntt.add_products(z.data, x.data, y, alpha, size);
    for (std::byte* operand : {x.data, z.data}) ntt.interpolate(operand, size, node);
  };
  if (fills(b)) {
    const Opened y(arrays, b, spares[2].data);
    accumulate(y.data);
    ntt.interpolate(y.data, size, node);
  } else {
    convolver_.write({spares[2].data, size}, b, run);
    accumulate(spares[2].data);
  }
  const Index butterflies = (5 + fills(b)) * size / 2 * std::countr_zero(u64(size));
  run.counts.add += 2 * butterflies, run.counts.sca += butterflies;
  tally_classical(convolver_.ring, size, size, alpha, run);
  return true;
}

void WordSteps::multiply_copies(const View& c, const View& a, const View& b, u64 node, u64 alpha,
                                Run& run) const {
  Scratch scratch(run.workspace);
  Chunk stack[2];
  const auto spectrum = [&](int i) {
    return Spectrum{c.cols <= chunk ? stack[i].data : scratch.take(convolver_.bytes(c.cols)), c.cols};
  };
  const Spectrum x = spectrum(0);
  convolver_.multiply(x, a, b, spectrum(1).data, node, run);
  convolver_.add_to(c, x, 0, alpha, run);
}

}  // namespace mulacc::transforms
