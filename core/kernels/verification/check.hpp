// `verify`: both sides of c' = beta·c + alpha·a·b go through one linear map, and their images are hashed.
// The map is the identity where taking the product again is cheapest, and otherwise random.
#pragma once

#include "engine/batch.hpp"
#include "verification/plain.hpp"
#include "verification/random.hpp"

namespace mulacc::verification {

// The operands of execute().
struct Call {
  const Operand &c, &a, &b;
  Scalar alpha, beta;
};

// What the operands must hash to after the product.
struct Expectation {
  Seed seed;
  Digest::Value inputs, images;
};

enum class Verdict { right, wrong_result, changed_input };

// One walk over the operands: before the product, or after it, when there is only c to map.
class Pass {
 public:
  // A matrix or polynomial of c, and the products that are summed into it.
  struct Group {
    View c;
    const Batch& batch;
    Index first, count;

    Batch::Item operator[](Index i) const { return batch[first + i]; }
  };

  // The size of the temporaries, of which a check has a few.
  static constexpr Index piece_bytes = 512 << 10;

  Pass(const Plain& plain, const Call& call, const Seed& seed, bool before, Run& run)
      : plain(plain),
        call(call),
        seed(seed),
        before(before),
        run(run),
        image_(plain.element),
        spare_(plain.element) {}

  void for_each_group(Callback<const Group&> visit) const;

  // A matrix of zeros gains old(), the image of c. Before the product, it then becomes beta times that, plus
  // alpha times what products() adds to it. It lasts until the next call.
  View image(Index rows, Index cols, Callback<const View&> old, Callback<const View&> products);

  Index piece() const { return piece_bytes / plain.element.element_bytes(); }

  const Plain& plain;
  const Call& call;
  const Seed& seed;
  const bool before;
  Run& run;
  Digest digest;

 private:
  Sheet image_, spare_;
};

// Checks are immutable. If the run is stopped, what they return means nothing.
class Check {
 public:
  Check(const Plain& plain, int rank) : plain(plain), rank(rank) {}
  virtual ~Check() = default;

  Expectation expect(const Call& call, Run& run) const;
  Verdict confirm(const Call& call, const Expectation& expectation, Run& run) const;

  const Plain& plain;
  const int rank;  // of the operands
  // What the run of expect() is to have.
  Index workspace = 0;
  int threads = 1;

 private:
  // Adds the images of all of c to the pass's digest.
  virtual void walk(Pass& pass) const = 0;
};

}  // namespace mulacc::verification
