#include "engine/classical.hpp"

namespace mulacc {

void tally_classical(const Ring& ring, Index products, Index outputs, const Scalar& alpha, Run& run) {
  run.counts.mul += products, run.counts.add += products;
  if (!ring.is_sign(alpha)) run.counts.sca += outputs;
}

void ClassicalMatrix::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                 Run& run) const {
  ring.multiply_matrices(c, a, b, alpha, run);
  tally_classical(ring, c.size() * a.cols, c.size(), alpha, run);
}

void ClassicalPolynomial::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                     Run& run) const {
  ring.multiply_polynomials(c, a, b, alpha, run);
  tally_classical(ring, a.cols * b.cols, c.cols, alpha, run);
}

}  // namespace mulacc
