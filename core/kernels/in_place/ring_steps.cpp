#include "in_place/ring_steps.hpp"

#include <bit>

#include "engine/classical.hpp"

namespace mulacc::transforms {

void RingSteps::butterflies(const View& low, const View& high, u64 node, Run&) const {
  const Scalar t = twiddle(roots_, node);
  ring_.add(low, high, t);
  ring_.scale(high, multiple(t, -2));
  ring_.add(high, low, 1);
}

void RingSteps::undo_butterflies(const View& low, const View& high, u64 node, Run&) const {
  ring_.add(high, low, ring_.negative(1));
  ring_.add(low, high, half_);
  ring_.scale(high, ring_.negative(ring_.product(half_, twiddle(inverses_, node))));
}

void RingSteps::fold(const View& dst, const View& src, u64 node, int times, Run&) const {
  ring_.add(dst, src, multiple(twiddle(roots_, node), times));
}

bool RingSteps::multiply(const View& c, const View& a, const View& b, u64, const Scalar& alpha,
                         Run& run) const {
  if (c.cols > 1) return false;
  ring_.add(c, a, ring_.product(alpha, get(b, 0, 0)));
  tally_classical(ring_, 1, 1, alpha, run);
  return true;
}

Scalar RingSteps::twiddle(const std::vector<Scalar>& roots, u64 node) const {
  Scalar result = node ? roots[std::countr_zero(node)] : 1;
  while (node &= node - 1) result = ring_.product(result, roots[std::countr_zero(node)]);
  return result;
}

Scalar RingSteps::multiple(const Scalar& x, int times) const {
  const Scalar magnitude = times % 2 ? x : ring_.sum(x, x);
  return times < 0 ? ring_.negative(magnitude) : magnitude;
}

}  // namespace mulacc::transforms
