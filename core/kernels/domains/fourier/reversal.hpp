// Moves whole elements, in any ring.
#pragma once
#include "engine/run.hpp"

namespace mulacc::fourier {

// to = from, for views of one shape that do not overlap, whatever their widths and layouts.
void copy_elements(const View& to, const View& from);

// Row i of `to` gets the row of `from` whose number has i's bits reversed. They may be the same view.
void reverse_rows(const View& to, const View& from, Run& run);

}  // namespace mulacc::fourier
