#include <map>
#include <string>

#include "bindings/bindings.hpp"

namespace mulacc {
namespace {

auto& submodules() {
  static std::map<std::pair<bool, std::string>, void (*)(nb::module_&)> all;
  return all;
}

}  // namespace

Submodule::Submodule(const char* name, void (*define)(nb::module_&)) {
  submodules()[{std::string(name) != "engine", name}] = define;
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
