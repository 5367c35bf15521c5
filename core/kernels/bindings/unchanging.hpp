// The native side of `mulacc.Fixed`.
#pragma once

#include <atomic>
#include <string>
#include <unordered_map>

#include "bindings/bindings.hpp"

namespace mulacc {

struct TextHash : std::hash<std::string_view> {
  using is_transparent = void;
};
// Shortcuts, by the text of their keys.
using ShortcutCache = std::unordered_map<std::string, nb::object, TextHash, std::equal_to<>>;

// Unlike an address, none is ever used again.
inline u64 new_serial() {
  static std::atomic<u64> last{0};
  return ++last;
}

// An array of elements that never changes. It holds the shortcuts of its calls, so they end when it does.
struct Unchanging {
  explicit Unchanging(nb::object values) : values(values) {}

  static inline PyTypeObject* type = nullptr;
  static Unchanging* of(PyObject* object) {
    return PyObject_TypeCheck(object, type) && nb::inst_ready(object) ? nb::inst_ptr<Unchanging>(object)
                                                                      : nullptr;
  }

  const nb::object values;
  const u64 serial = new_serial();
  ShortcutCache shortcuts;
};

}  // namespace mulacc
