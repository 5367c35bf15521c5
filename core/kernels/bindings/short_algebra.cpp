// The whole of a division, a power, an inverse or a gcd of short polynomials whose elements fit a word.
// Their lengths and values change from call to call, so no shortcut could be kept for them.
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <bit>

#include "bindings/arrays.hpp"
#include "bindings/process.hpp"
#include "division/euclid.hpp"
#include "division/power.hpp"
#include "engine/claim.hpp"
#include "engine/elements.hpp"

using namespace mulacc;
using namespace mulacc::division;

namespace {

// What an object that is no list and no array is to be converted for.
enum class Use { input, divisor, series };

// Each method gives None for a call that needs the long way's refusal, or its patience.
class ShortAlgebra {
 public:
  struct Limits {
    Index longest, longest_gcd, scaled, workspace;
  };

  // `ladder_for(length)` serves divisors of up to that length. `convert(value, use)` gives a list, an array,
  // an array with its KeptDivider, or None. Any integer names an element if the ring `reduces`.
  ShortAlgebra(const Ring& ring, u64 largest, bool reduces, nb::object dtype, nb::object ladder_for,
               nb::object convert, Index longest, Index longest_gcd, Index scaled, Index workspace)
      : ring_(ring),
        largest_(largest),
        reduces_(reduces),
        limits_{longest, longest_gcd, scaled, workspace},
        dtype_(dtype),
        ladder_for_(ladder_for),
        convert_(convert) {
    const nb::module_ numpy = nb::module_::import_("numpy");
    zeros_ = numpy.attr("zeros"), element_.width = nb::cast<u8>(dtype.attr("itemsize"));
    for (const char* code : {"L", "l", "I", "i", "H", "h", "B", "b", "Q", "q"}) {
      const nb::object type = numpy.attr("dtype")(code);
      integers_.push_back({type, nb::cast<u8>(type.attr("itemsize")), *code >= 'a'});
    }
  }

  nb::object divmod(nb::handle a, nb::handle b) {
    Polynomial x, y;
    if (!read(a, x) || !read(b, y, Use::divisor)) return nb::none();
    const View divisor = trimmed(y.view);
    if (divisor.empty() || !is_unit(divisor, divisor.cols - 1)) return nb::none();
    const Index degree = std::min(divisor.cols - 1, x.view.cols);
    divide(x.view, divisor, y.kept, false);
    return nb::make_tuple(output(x.view.from(degree)), output(x.view.slice(0, degree), y.view.cols - 1));
  }

  nb::object series(nb::handle a, nb::handle b, nb::handle wanted) {
    Index length = 0;
    if (!wanted.is_none() && !(PyLong_CheckExact(wanted.ptr()) && nb::try_cast(wanted, length)))
      return nb::none();
    Polynomial x, y;
    if (length < 0 || length > limits_.longest || !read(a, x) || !read(b, y, Use::series)) return nb::none();
    if (y.view.empty() || !is_unit(y.view, 0)) return nb::none();
    const Polynomial quotient = padded(x.view, wanted.is_none() ? x.view.cols : length);
    divide(quotient.view, trimmed(y.view.slice(0, std::min(y.view.cols, quotient.view.cols + 1))), y.kept,
           true);
    return output(quotient.view);
  }

  nb::object power(nb::handle a, nb::handle n, nb::handle modulo) {
    Polynomial x, f;
    if (!PyLong_CheckExact(n.ptr()) || !read(a, x)) return nb::none();
    const bool negative = n < nb::int_(0);
    const nb::object magnitude = negative ? -n : nb::borrow(n);
    const Index bits = nb::cast<Index>(magnitude.attr("bit_length")());
    if (modulo.is_none()) {
      // The whole power is its own remainder by a high power of x.
      if (negative || bits > 16 || x.view.empty()) return nb::none();
      const Index length = (x.view.cols - 1) * nb::cast<Index>(magnitude) + 1;
      if (length > limits_.longest) return nb::none();
      f = padded({}, length + 1), put(f.view, 0, length, 1);
    } else if (!read_modulus(modulo, f, Use::divisor)) {
      return nb::none();
    }
    const Index degree = f.view.cols - 1;
    if (!bits || bits * degree > 32 * limits_.longest || (negative && !invert(x, f.view))) return nb::none();
    divide(x.view, f.view, f.kept, false);
    const nb::bytes exponent(magnitude.attr("to_bytes")(ceil_div(bits, 8), "little"));
    const Means by = means(f.view.cols, f.kept);
    const Power kernel(by, by.ladder, false, {static_cast<const u8*>(exponent.data()), exponent.size()});
    const Polynomial result = padded({}, degree);
    perform(bits * (degree + 32) * degree, [&](Run& run) {
      kernel.accumulate(result.view, x.view.slice(0, std::min(degree, x.view.cols)), f.view, 1, run);
    });
    return output(result.view);
  }

  nb::object inverse(nb::handle a, nb::handle modulo) {
    Polynomial x, f;
    if (!read(a, x) || !read_modulus(modulo, f, Use::input) || !invert(x, f.view)) return nb::none();
    return output(x.view);
  }

  nb::object gcd(nb::handle a, nb::handle b, bool extended) {
    Polynomial x, y;
    if (!is_field() || !read(a, x) || !read(b, y)) return nb::none();
    if (std::max(x.view.cols, y.view.cols) > limits_.longest_gcd) return nb::none();
    const Table table = reduce(x.view, y.view, extended ? 2 : 0);
    const View g = trimmed(table.first.remainder);
    if (!extended) return output(g);
    const View cofactors = table.first.cofactors.slice(0, g.empty() ? 0 : table.first.cofactors.cols);
    return nb::make_tuple(output(g), output(trimmed(cofactors.row(1))), output(trimmed(cofactors.row(0))));
  }

 private:
  struct Polynomial {
    std::vector<u64> memory;
    View view;
    const Divider* kept = nullptr;
    nb::object converted;  // which holds `kept`
  };

  struct Table {
    Polynomial memory;
    Row first, second;
  };

  struct Integer {
    nb::object dtype;
    u8 width;
    bool is_signed;
  };

  Polynomial padded(const View& x, Index length) const {
    Polynomial copied{std::vector<u64>(ceil_div(length * element_.width, 8) + 1)};
    copied.view = element_.like(reinterpret_cast<std::byte*>(copied.memory.data()), 1, length);
    const Index count = std::min(length, x.cols);
    if (count) copy(copied.view.slice(0, count), x.slice(0, count));
    return copied;
  }

  nb::object output(const View& x, Index length = 0) const {
    const nb::object array = zeros_(std::max(length, x.cols), dtype_);
    if (x.cols) copy(element_.like(ArrayObject::of(array.ptr())->data, 1, x.cols), x);
    return array;
  }

  bool read(nb::handle value, Polynomial& x, Use use = Use::input) const {
    nb::object converted;
    if (!PyList_CheckExact(value.ptr()) && Py_TYPE(value.ptr()) != ArrayObject::type) {
      value = converted = convert_(value, use);
      if (nb::isinstance<nb::tuple>(converted)) x.kept = nb::cast<const KeptDivider*>(converted[1]);
      if (x.kept) value = PyTuple_GetItem(converted.ptr(), 0);
    }
    std::vector<u64> words;
    if (!(PyList_CheckExact(value.ptr()) ? read_list(value.ptr(), words) : read_array(value, words)))
      return false;
    const Divider* kept = x.kept;
    x = padded(View::of(words.data(), 1, std::ssize(words)), std::ssize(words));
    x.kept = kept, x.converted = converted;
    return true;
  }

  bool read_modulus(nb::handle value, Polynomial& f, Use use) const {
    if (!read(value, f, use)) return false;
    f.view = trimmed(f.view);
    return f.view.cols > 1 && get(f.view, 0, f.view.cols - 1) == Scalar(1);
  }

  // The element that a word names, in its place.
  bool settle(u64& word, bool negative) const {
    if (!negative && word <= largest_) return true;
    const u64 magnitude = negative ? -word : word,
              rest = magnitude <= largest_ ? magnitude : magnitude % (largest_ + 1);
    word = negative && rest ? largest_ + 1 - rest : rest;
    return reduces_;
  }

  bool read_list(PyObject* list, std::vector<u64>& words) const {
    if (PyList_Size(list) > limits_.longest) return false;
    words.resize(PyList_Size(list));
    for (Index i = 0; u64& word : words) {
      PyObject* item = PyList_GetItem(list, i++);
      if (!PyLong_CheckExact(item)) return false;
      int overflow;
      const long long small = PyLong_AsLongLongAndOverflow(item, &overflow);
      word = overflow ? PyLong_AsUnsignedLongLong(item) : small;
      if (overflow && PyErr_Occurred()) return PyErr_Clear(), false;
      if (!settle(word, !overflow && small < 0)) return false;
    }
    return true;
  }

  bool read_array(nb::handle value, std::vector<u64>& words) const {
    const ArrayObject* array = ArrayObject::of(value.ptr());
    if (!array || array->axes != 1 || array->shape[0] > limits_.longest || !array->in_own_memory())
      return false;
    const auto type =
        std::ranges::find(integers_, array->dtype, [](const Integer& x) { return x.dtype.ptr(); });
    if (type == integers_.end()) return false;
    if (!array->shape[0]) return true;
    const auto [begin, end] = array->bounds(type->width);
    const Extent extent{0, begin, end};
    Claim claim({&extent, 1});
    if (claim.spoiled() >= 0 || !claim.acquire(0)) return false;
    words.resize(array->shape[0]);
    View view{array->data, 1, array->shape[0], 0, array->strides[0]};
    view.width = type->width;
    load(view, 0, 0, view.cols, words.data());
    const u64 sign = u64(type->is_signed) << (8 * type->width - 1);
    return std::ranges::all_of(words, [&](u64& word) {
      const bool negative = word & sign;
      return settle(word = (word ^ sign) - sign, negative);
    });
  }

  bool is_field() const { return limits_.scaled > 0; }

  bool is_unit(const View& x, Index i) const { return division::is_unit(ring_, get(x, 0, i), is_field()); }

  Means means(Index length, const Divider* kept) {
    nb::object& ladder = ladders_.at(std::bit_width(u64(length)));
    if (!ladder) {
      nb::object made = ladder_for_(Index(1) << std::bit_width(u64(length)));
      if (!ladder) ladder = made;  // Another thread may have been quicker, and be using its own.
    }
    return {*nb::inst_ptr<Ladder>(ladder), kept, limits_.workspace / 2};
  }

  void perform(Index terms, Callback<Run&> work) const {
    if (run_uninterrupted(limits_.workspace, 1, terms < (1 << 16), work))
      throw std::runtime_error("the call was stopped, as the process is exiting");
  }

  void divide(const View& x, const View& divisor, const Divider* kept, bool series) {
    if (x.cols < (series ? 1 : divisor.cols)) return;
    const Division kernel(means(divisor.cols, kept), series);
    perform(x.cols * divisor.cols, [&](Run& run) { kernel.accumulate(x, x, divisor, 1, run); });
  }

  // Euclid's algorithm to its end, with the cofactor of b and then that of a, if so many are wanted.
  Table reduce(const View& a, const View& b, Index cofactors) const {
    const Index length = std::max<Index>({a.cols, b.cols, 1});
    Table table{padded({}, 2 * (1 + cofactors) * length)};
    const View rows = element_.like(table.memory.view.data, 2 * (1 + cofactors), length);
    table.first = {rows.row(0), rows.block(2, 0, cofactors, length)};
    table.second = {rows.row(1), rows.block(2 + cofactors, 0, cofactors, length)};
    copy(table.first.remainder.slice(0, a.cols), a), copy(table.second.remainder.slice(0, b.cols), b);
    if (cofactors > 0) put(table.second.cofactors, 0, 0, 1);
    if (cofactors > 1) put(table.first.cofactors, 1, 0, 1);
    perform(4 * length * length,
            [&](Run& run) { euclid(ring_, table.first, table.second, 0, limits_.scaled, run); });
    return table;
  }

  bool invert(Polynomial& x, const View& f) const {
    if (std::max(x.view.cols, f.cols) > limits_.longest_gcd) return false;
    const Table table = reduce(f, x.view, 1);
    x = padded(table.first.cofactors, f.cols - 1);
    return trimmed(table.first.remainder).cols == 1 && trimmed(table.second.remainder).empty();
  }

  const Ring& ring_;
  const u64 largest_;
  const bool reduces_;
  const Limits limits_;
  View element_;
  nb::object dtype_, ladder_for_, convert_, zeros_;
  std::vector<Integer> integers_;
  std::array<nb::object, 32> ladders_;
};

}  // namespace

MULACC_BINDINGS(short_algebra) {
  nb::enum_<Use>(m, "Use")
      .value("input", Use::input)
      .value("divisor", Use::divisor)
      .value("series", Use::series);
  const auto any = nb::arg().none();
  nb::class_<ShortAlgebra>(m, "ShortAlgebra")
      .def(nb::init<const Ring&, u64, bool, nb::object, nb::object, nb::object, Index, Index, Index, Index>(),
           nb::keep_alive<1, 2>())
      .def("divmod", &ShortAlgebra::divmod, any, any)
      .def("series", &ShortAlgebra::series, any, any, any)
      .def("power", &ShortAlgebra::power, any, any, any)
      .def("inverse", &ShortAlgebra::inverse, any, any)
      .def("gcd", &ShortAlgebra::gcd, any, any, nb::arg());
}
