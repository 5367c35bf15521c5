// Moves whole elements, in any ring.
#pragma once
#include "engine/run.hpp"

namespace mulacc::fourier {

// Row i of `to` gets the row of `from` whose number has i's bits reversed. They may be the same view.
void reverse_rows(const View& to, const View& from, Run& run);

}  // namespace mulacc::fourier
