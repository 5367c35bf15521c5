#include <nanobind/stl/string_view.h>

#include <cstring>

#include "bindings/bindings.hpp"
#include "isa/probe.hpp"

using namespace mulacc;

MULACC_BINDINGS(isa) {
  m.def("built", [] {
    nb::dict sets;
    for (const InstructionSet& set : instruction_sets())
      sets[set.name] = nb::make_tuple(set.algorithms, set.has_base);
    return sets;
  });
  m.def("supports", [](std::string_view name) {
    for (const InstructionSet& set : instruction_sets())
      if (name == set.name) return set.supported();
    return false;
  });
  m.def("select", [](std::string_view name) {
    for (int index = 0; const InstructionSet& set : instruction_sets()) {
      if (name == set.name && set.supported()) return void(active_isa = index);
      ++index;
    }
    throw nb::value_error("this processor has no such instruction set");
  });

  m.attr("PROBE_BYTES") = probe_bytes;
  m.def("probe", [](std::string_view name, nb::bytes x, nb::bytes y, nb::bytes z, u8 count) {
    alignas(64) u8 in[3][probe_bytes], out[probe_bytes] = {};
    for (int i = 0; const nb::bytes& operand : {x, y, z}) {
      if (operand.size() != probe_bytes) throw nb::value_error("an operand must have PROBE_BYTES bytes");
      std::memcpy(in[i++], operand.data(), probe_bytes);
    }
    const Index size = MULACC_CHOOSE(probe)(name, out, in[0], in[1], in[2], count);
    if (size == 0) throw nb::value_error("no primitive has this name");
    return nb::bytes(out, size);
  });
}
