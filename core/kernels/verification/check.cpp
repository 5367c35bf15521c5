#include "verification/check.hpp"

#include "engine/execute.hpp"

namespace mulacc::verification {
namespace {

Digest::Value hash_inputs(const Call& call, Run& run) {
  Digest digest;
  for (const Operand* input : {&call.a, &call.b}) {
    const Operand flat = flattened(*input);
    for (Index i = 0, size = flat.size(); i < size && !run.stopped(); ++i) digest.add(flat[i]);
  }
  return digest.finish();
}

}  // namespace

void Pass::for_each_group(Callback<const Group&> visit) const {
  if (call.c.first.empty()) return;
  const Batch batch(call.c, call.a, call.b);
  const bool products = before && !call.a.first.empty() && !call.b.first.empty();
  const Index count = products ? batch.summands() : 0;
  for (Index i = 0, size = call.c.size(); i < size && !run.stopped(); ++i)
    visit({call.c[i], batch, i * count, count});
}

View Pass::image(Index rows, Index cols, Callback<const View&> old, Callback<const View&> products) {
  const View image = image_.zeros(rows, cols);
  const auto add = [&](Callback<const View&> terms, const Scalar& by) {
    if (by == Scalar(1)) return terms(image);
    if (by == Scalar(0)) return;
    const View spare = spare_.zeros(rows, cols);
    terms(spare);
    plain.add(image.one_row(), spare.one_row(), by, run);
  };
  add(old, before ? call.beta : 1);
  if (before) add(products, call.alpha);
  return image;
}

Expectation Check::expect(const Call& call, Run& run) const {
  const Seed seed = fresh_seed();
  Pass pass(plain, call, seed, true, run);
  walk(pass);
  return {seed, hash_inputs(call, run), pass.digest.finish()};
}

Verdict Check::confirm(const Call& call, const Expectation& expectation, Run& run) const {
  if (hash_inputs(call, run) != expectation.inputs) return Verdict::changed_input;
  if (find_fault(plain.ring, call.c, run)) return Verdict::wrong_result;
  Pass pass(plain, call, expectation.seed, false, run);
  walk(pass);
  return pass.digest.finish() == expectation.images ? Verdict::right : Verdict::wrong_result;
}

}  // namespace mulacc::verification
