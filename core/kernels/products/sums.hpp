// A batch of products in a Domain, with as few transforms as the workspace allows.
#pragma once

#include <optional>

#include "domains/domain.hpp"
#include "engine/kept.hpp"

namespace mulacc {

// Each thread takes the domain's scratch and the fewest spectra of a `Tiling`, and more of them where that
// saves time. A sum goes into c whenever it reaches the domain's capacity. Products of plain factors that
// share nothing go by the domain's own `accumulate`.
class Sums final : public Kernel {
 public:
  // Where the spectra of a factor come from.
  struct Source {
    const Kept* kept;  // one spectrum of this same domain for each polynomial
    bool has_signs;    // whether it holds any integers of a signed type, and not elements

    bool is_plain() const { return !kept && !has_signs; }
    void forward(const Domain& domain, std::byte* to, const View& from, Run& run) const {
      has_signs ? domain.forward_signed(to, from, run) : domain.forward(to, from, run);
    }
  };

  // With a `remainder`, each sum is taken whole in the workspace, and goes into c as that kernel's product by
  // 1. Those two have `remainder_bytes` beside the domain's scratch.
  explicit Sums(const Domain& domain) : Sums(domain, {}, {}, nullptr, 0) {}
  Sums(const Domain& domain, const Source& a, const Source& b, const Kernel* remainder,
       Index remainder_bytes);

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override;

  // How many spectra a thread can have, of `bytes` each, in its share of the workspace or on the stack.
  static Index spectra_in(Index share, Index bytes, Index scratch);

 private:
  std::optional<Operand> located(const Operand& factor, const Source& source, Run& run) const;
  bool is_plain() const { return a_.is_plain() && b_.is_plain() && !remainder_; }

  const Domain& domain_;
  const Source a_, b_;
  const Kernel* const remainder_;
  const Index scratch_;
};

}  // namespace mulacc
