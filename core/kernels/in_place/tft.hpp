// The paper's accumulation by transforms (alg:fft2pow and alg:fftaccu), over any ring that has the roots.
#pragma once
#include "engine/kernel.hpp"

namespace mulacc::transforms {

// The arithmetic of a transform over a ring D, with the nodes and twiddles t of roots.hpp. Views that go
// together have one length.
class TransformSteps {
 public:
  virtual ~TransformSteps() = default;

  // The narrowest node that `multiply` wants, at most 16. InPlaceFft pads c to a multiple of it.
  virtual Index narrowest() const { return 1; }
  // The most that one thread's `multiply` takes from the workspace. The other steps take nothing.
  virtual Index scratch_bytes() const { return 0; }

  // (low, high) = (low + t(node)·high, low - t(node)·high), and its exact inverse. The caller tallies these.
  virtual void butterflies(const View& low, const View& high, u64 node, Run& run) const = 0;
  virtual void undo_butterflies(const View& low, const View& high, u64 node, Run& run) const = 0;
  // dst += times·t(node)·src, where `times` is ±1 or ±2.
  virtual void fold(const View& dst, const View& src, u64 node, int times, Run& run) const = 0;

  // Either does and tallies c += alpha·a·b modulo the node that c fills, or returns false for the caller
  // to split it further. a and b may be shorter than c. It must accept the narrowest nodes.
  virtual bool multiply(const View& c, const View& a, const View& b, u64 node, const Scalar& alpha,
                        Run& run) const = 0;
};

// A polynomial whose end may lie elsewhere, as a ragged end or a spare coefficient does.
struct Sequence {
  View body, tail = {};

  Index size() const { return body.cols + tail.cols; }
  bool whole() const { return !tail.cols; }
  // Both are clipped to the sequence.
  Sequence first(Index count) const;
  Sequence from(Index start) const;
};

// c += alpha·a·b, in no memory but the operands'. c has at least as many elements as the product, and D
// has a root of unity whose order is a power of two, at least that large. a and b are restored even if
// the run is stopped. They may be one view, if `multiply` only reads them.
//
// If c's length is a power of two, a and b may be as long as c: the product is then taken modulo `node`,
// for which D needs node + 1 times as many roots.
void accumulate_in_place(const TransformSteps& steps, const Sequence& c, const Sequence& a, const Sequence& b,
                         const Scalar& alpha, Run& run, u64 node = 0);

// alg:fftaccu. With `padded` it is alg:fft2pow, whose c has one coefficient more than the product.
class InPlaceFft : public Kernel {
 public:
  InPlaceFft(const Ring& ring, const TransformSteps& steps, bool padded)
      : Kernel(ring), steps_(steps), padded_(padded) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  const TransformSteps& steps_;
  const bool padded_;
};

}  // namespace mulacc::transforms
