#include <algorithm>
#include <map>
#include <string>

#include "bindings/bindings.hpp"

namespace mulacc {
namespace {

// These define base classes of the others, and so come first, in this order.
constexpr std::string_view bases[] = {"engine", "domains"};

auto& submodules() {
  static std::map<std::pair<std::ptrdiff_t, std::string>, void (*)(nb::module_&)> all;
  return all;
}

}  // namespace

Submodule::Submodule(const char* name, void (*define)(nb::module_&)) {
  submodules()[{std::ranges::find(bases, std::string_view(name)) - bases, name}] = define;
}

}  // namespace mulacc

NB_MODULE(_kernels, module) {
  // Plans are cached for the life of the process.
  nb::set_leak_warnings(false);
  for (const auto& [key, define] : mulacc::submodules()) {
    nb::module_ submodule = module.def_submodule(key.second.c_str());
    define(submodule);
  }
}
