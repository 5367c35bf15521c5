#include "engine/isa.hpp"

#include <algorithm>

#include "bindings/bindings.hpp"

using namespace mulacc;

MULACC_BINDINGS(isa) {
  nb::enum_<Isa>(m, "Isa")
      .value("portable", Isa::portable)
      .value("avx2", Isa::avx2)
      .value("avx512", Isa::avx512);
  m.def("best_isa", best_isa);
  m.def("set_isa", [](Isa isa) { active_isa = std::min(isa, best_isa()); });
}
