// The kernels that divide. Each makes one Divider for all the items of a batch that share their divisor.
#pragma once

#include "division/divider.hpp"

namespace mulacc::division {

// Where a kernel's Divider comes from: it is `kept`, or else is made in the workspace. It then has spectra
// only if `reserved` bytes are left beside them.
struct Means {
  const Ladder& ladder;
  const Divider* kept;
  Index reserved;

  void with(const View& divisor, Index quotient, Index uses, Run& run, Callback<const Divider&> use) const;
};

// The divisor is b, unless a subclass says otherwise.
class Dividing : public Kernel {
 public:
  explicit Dividing(const Means& means) : Kernel(means.ladder.ring), means_(means) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const final;
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const final;

 protected:
  struct Need {
    View divisor;
    Index quotient, uses;
  };

  virtual Need need(const Batch::Item& item) const = 0;
  virtual void apply(const Divider& divider, const Batch::Item& item, const Scalar& alpha,
                     Run& run) const = 0;

  const Means means_;
};

// c becomes its remainder followed by its quotient or, as a `series`, c/b. a only gives the batch.
class Division final : public Dividing {
 public:
  Division(const Means& means, bool series) : Dividing(means), series_(series) {}

 private:
  Need need(const Batch::Item& item) const override;
  void apply(const Divider& divider, const Batch::Item& item, const Scalar& alpha, Run& run) const override;

  const bool series_;
};

// c += alpha·(a mod b).
class Reduction final : public Dividing {
 public:
  using Dividing::Dividing;

 private:
  Need need(const Batch::Item& item) const override;
  void apply(const Divider& divider, const Batch::Item& item, const Scalar& alpha, Run& run) const override;
};

// c += alpha·(a·b mod divisor). `product` takes a and b once they are reduced, and a·b is held whole.
class ReducedProduct final : public Dividing {
 public:
  ReducedProduct(const Means& means, const Kernel& product, const View& divisor)
      : Dividing(means), product_(product), divisor_(divisor) {}

 private:
  Need need(const Batch::Item& item) const override;
  void apply(const Divider& divider, const Batch::Item& item, const Scalar& alpha, Run& run) const override;

  const Kernel& product_;
  const View divisor_;
};

}  // namespace mulacc::division
