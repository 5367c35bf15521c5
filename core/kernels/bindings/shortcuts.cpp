// A small call that is like an earlier one goes from the public function straight to its kernel.
#include <algorithm>
#include <chrono>
#include <string>
#include <vector>

#include "bindings/call_key.hpp"
#include "bindings/process.hpp"
#include "bindings/round_sizes.hpp"
#include "division/euclid.hpp"
#include "elimination/base.hpp"
#include "engine/claim.hpp"
#include "engine/execute.hpp"
#include "engine/packed.hpp"
#include "isa/sets.hpp"
#include "verification/check.hpp"

using namespace mulacc;

namespace {

constexpr size_t most_operands = 3, most_shortcuts = 512;
using Arrays = std::array<const ArrayObject*, most_operands>;

// Makes instances of a class with slots, without running its __init__.
class Record {
 public:
  Record(nb::handle type, std::initializer_list<const char*> names) : type_(nb::borrow(type)) {
    for (const char* name : names) slots_.push_back(type.attr(name));
    if (slots_.size() != nb::tuple(type.attr("__slots__")).size())
      throw nb::type_error("a field of the metrics is not set");
    set_ = reinterpret_cast<descrsetfunc>(PyType_GetSlot(Py_TYPE(slots_[0].ptr()), Py_tp_descr_set));
  }

  nb::object operator()(std::initializer_list<nb::handle> values) const {
    nb::object record = nb::steal(PyType_GenericAlloc(reinterpret_cast<PyTypeObject*>(type_.ptr()), 0));
    if (!record) throw nb::python_error();
    const nb::object* slot = slots_.data();
    for (const nb::handle value : values) set_((slot++)->ptr(), record.ptr(), value.ptr());
    return record;
  }

 private:
  nb::object type_;
  std::vector<nb::object> slots_;
  descrsetfunc set_;
};

// The classes of mulacc.metrics.
struct Records {
  explicit Records(nb::handle module)
      : metrics(module.attr("Metrics"), {"algorithm", "plan", "threads", "seconds", "verified", "operations",
                                         "memory", "workers", "bytes_moved", "advice"}),
        operations(module.attr("Operations"), {"mul", "add", "sca", "classical_mul"}),
        memory(module.attr("Memory"), {"operand_bytes", "workspace_bytes", "journal_bytes", "recursion_depth",
                                       "scratch_file_bytes"}) {}
  Record metrics, operations, memory;
};
const Records* records;  // never destroyed, since Python may have gone by then

// False unless each is an array in this process's own memory.
bool find_arrays(const nb::tuple& operands, Arrays& arrays) {
  const size_t count = operands.size();
  bool found = count <= most_operands;
  for (size_t i = 0; found && i < count; ++i) {
    PyObject* operand = PyTuple_GetItem(operands.ptr(), i);
    if (!(arrays[i] = ArrayObject::of(operand)))
      if (const Unchanging* fixed = Unchanging::of(operand)) arrays[i] = ArrayObject::of(fixed->values.ptr());
    found = arrays[i] && arrays[i]->in_own_memory();
  }
  return found;
}

// Whether they are writable and contiguous arrays in this process's own memory, and no two meet.
bool plainly_apart(nb::tuple operands) {
  Arrays arrays;
  if (!find_arrays(operands, arrays)) return false;
  std::array<Extent, most_operands> extents;
  for (size_t i = 0; i < operands.size(); ++i) {
    if (!(arrays[i]->flags & ArrayObject::writable) || !(arrays[i]->flags & ArrayObject::contiguous))
      return false;
    std::tie(extents[i].begin, extents[i].end) =
        arrays[i]->bounds(nb::cast<Index>(operands[i].attr("itemsize")));
    for (size_t j = 0; j < i; ++j)
      if (extents[j].meets(extents[i])) return false;
  }
  return true;
}

// Inputs that meet are planned without borrowing, and those that start together perhaps as a square.
u64 nearness(const ArrayObject& a, const ArrayObject& b) {
  const auto [a_begin, a_end] = a.bounds(1);
  const auto [b_begin, b_end] = b.bounds(1);
  return (a_begin < b_end && b_begin < a_end) + (a.data == b.data);
}

// One planned call, for any arrays that are laid out as those were. The kernel's b is a view of the last.
// `checking` is empty, or a check of `verify`, the function that raises for its verdict, its own views of
// c, a and b, and its beta. If it is `rounded`, the kernel is that of every plain product of the same round
// sizes.
class Shortcut {
 public:
  Shortcut(const Kernel& kernel, nb::tuple given, nb::tuple laid_out, int rank, bool limb_axis,
           const Scalar& alpha, const Scalar& beta, Part part, Index reach, Index workspace, int threads,
           bool borrows, bool brief, bool rounded, nb::tuple facts, nb::tuple checking, nb::object kept)
      : kernel_(kernel),
        alpha_(alpha),
        beta_(beta),
        part_(part),
        reach_(reach),
        workspace_(workspace),
        threads_(threads),
        count_(given.size()),
        borrows_(borrows),
        brief_(brief),
        rounded_(rounded && !limb_axis),
        algorithm_(facts[0]),
        plan_(facts[1]),
        classical_mul_(facts[2]),
        advice_(facts[3]),
        checking_(checking.size() ? nb::make_tuple(checking[0], checking[1]) : checking),
        check_(checking.size() ? nb::cast<const verification::Check*>(checking[0]) : nullptr),
        kept_(kept) {
    for (size_t i = 0; i < count_; ++i)
      checked_.at(i) = Buffer(given[i], Buffer::any_rank, limb_axis, false).operand;
    count_bytes();
    for (size_t i = 0; i < 3; ++i) {
      const bool as_given =
          laid_out[i].is(given[source(i)]) && ArrayObject::of(laid_out[i].ptr())->axes == rank + limb_axis;
      factors_[i] = as_given ? checked_[source(i)] : Buffer(laid_out[i], rank, limb_axis, false).operand;
      offsets_[i] = factors_[i].first.data - address(i, checked_[source(i)].first.data);
      rounded_ &= as_given;
    }
    if (!check_) return;
    check_beta_ = nb::cast<Scalar>(checking[3]);
    for (size_t i = 0; i < 3; ++i) {
      Operand view = Buffer(checking[2][i], check_->rank, limb_axis, false).operand;
      check_views_.emplace_back(view, view.first.data - checked_[source(i)].first.data);
    }
  }

  bool is_rounded() const { return rounded_; }

  // The same for arrays of those round sizes, whose product reaches so many columns.
  Shortcut resized(const Arrays& arrays, Index reach) const {
    Shortcut other = *this;
    for (size_t i = 0; i < 3; ++i) {
      const ArrayObject& x = *arrays[i];
      View& view = other.checked_[i].first;
      view.rows = x.axes == 2 ? x.shape[0] : 1, view.cols = x.shape[x.axes - 1];
      view.row_stride = x.axes == 2 ? view.cols * view.width : 0, view.col_stride = view.width;
      other.factors_[i].first = view;
    }
    const auto& [c, a, b] = other.factors_;
    other.reach_ = reach, other.classical_mul_ = nb::int_(a.first.size() * b.first.cols), other.count_bytes();
    return other;
  }

  // From now on that operand's values are known to be elements.
  void trust(size_t operand) { trusted_.at(operand) = true, rounded_ = false; }

  // From now on the kernel's b is one divisor, whose last coefficient must be a unit.
  void dividing(bool in_field) { divides_ = true, in_field_ = in_field; }

  // From now on it is given only the inputs. c is `make()`, and it answers with `present(c)`.
  void returning(nb::object make, nb::object present) { make_ = make, present_ = present, trust(0); }

  // From now on it is given only a, which is also c. It answers with `present(a)`.
  void overwriting(nb::object present) { overwrites_ = true, present_ = present, trust(0); }

  // After `returning`: c is laid out as that operand is, and is copied over it. `present` gets the operand.
  void replacing(size_t operand) { replaced_ = operand; }

  // Where it does not run, mend(verb, operands, options) is tried before the long way, and may give None.
  nb::object mend = nb::none();

  // Its answer; or None, with nothing written, if the arrays need the long way's refusal or its patience.
  nb::object run(const Arrays& arrays) const {
    if (overwrites_)
      return accumulate({arrays[0], arrays[0]}) ? present_(nb::handle(&arrays[0]->ob_base)) : nb::none();
    if (!make_) {
      const std::optional<Tallies> tallies = accumulate(arrays);
      return tallies ? report(*tallies) : nb::none();
    }
    const nb::object c = make_();
    try {
      if (!accumulate({ArrayObject::of(c.ptr()), arrays[0], arrays[1]})) return nb::none();
    } catch (const elimination::Declined&) {
      return nb::none();
    } catch (const std::domain_error&) {
      return nb::none();
    }
    if (replaced_) return present_(nb::handle(&arrays[replaced_ - 1]->ob_base));
    return present_.is_none() ? c : present_(c);
  }

 private:
  std::optional<Tallies> accumulate(const Arrays& arrays) const {
    std::array<Extent, most_operands> extents;
    for (size_t i = 0; i < count_ - overwrites_; ++i) {
      const auto [begin, end] = arrays[i]->bounds(checked_[i].first.width);
      extents[i] = {0, begin, end,
                    i == 0 || i == replaced_ ? Access::written
                    : borrows_               ? Access::borrowed
                                             : Access::read};
      if (extents[i].access != Access::read && !(arrays[i]->flags & ArrayObject::writable)) return {};
      for (size_t j = 0; j < i; ++j)
        if ((extents[j].access != Access::read || i == replaced_) && extents[j].meets(extents[i])) return {};
    }
    Claim claim(extents);
    if (claim.spoiled() >= 0 || !claim.acquire(0)) return {};

    const auto factor = [&](size_t i) {
      return moved(factors_[i], address(i, arrays[source(i)]->data) + offsets_[i]);
    };
    const Operand c = factor(0), a = factor(1), b = factor(2);
    const auto valid = [&](Run& run) {
      for (size_t i = 0; i < count_; ++i)
        if (!trusted_[i] && find_fault(kernel_.ring, moved(checked_[i], arrays[i]->data), run)) return false;
      return !divides_ || division::is_unit(kernel_.ring, get(b.first, 0, b.first.cols - 1), in_field_);
    };
    std::optional<Tallies> tallies;
    const auto multiply = [&](Run& run) {
      if (!check_ && !valid(run)) return;
      run.reserve();
      const Tallies::Clock::time_point start = Tallies::Clock::now();
      execute(kernel_, c, a, b, alpha_, beta_, part_, reach_, run);
      if (replaced_ && !run.stopped())
        std::memcpy(arrays[replaced_]->data, arrays[0]->data, extents[0].end - extents[0].begin);
      tallies.emplace(run, start);
    };
    if (!check_) return perform(workspace_, threads_, multiply), tallies;

    const auto view = [&](size_t i) {
      return moved(check_views_[i].first, arrays[source(i)]->data + check_views_[i].second);
    };
    const Operand z = view(0), x = view(1), y = view(2);
    const verification::Call call{z, x, y, alpha_, check_beta_};
    std::optional<verification::Expectation> expected;
    perform(check_->workspace, check_->threads, [&](Run& run) {
      if (valid(run)) expected = check_->expect(call, run);
    });
    if (!expected) return {};
    perform(workspace_, threads_, multiply);
    verification::Verdict verdict{};
    perform(0, 1, [&](Run& run) { verdict = check_->confirm(call, *expected, run); });
    if (verdict != verification::Verdict::right) checking_[1](verdict);
    return tallies;
  }

  void count_bytes() {
    Index bytes = 0;
    for (size_t i = 0; i < count_; ++i)
      bytes += checked_[i].size() * checked_[i].first.size() * checked_[i].first.element_bytes();
    operand_bytes_ = nb::int_(bytes);
  }

  void perform(Index workspace, int threads, Callback<Run&> work) const {
    if (run_uninterrupted(workspace, threads, brief_, work))
      throw std::runtime_error("the product was stopped, as the process is exiting");
  }

  size_t source(size_t factor) const { return std::min(factor, count_ - 1); }

  // As that factor counts its places: a packed one, in bits.
  std::byte* address(size_t factor, std::byte* data) const {
    return is_packed(factors_[factor].first) ? packed_view(data, 0, 0).data : data;
  }

  nb::object report(const Tallies& done) const {
    if (!brief_ && PyErr_CheckSignals() != 0) {
      nb::python_error raised;
      raised.value().attr("add_note")("c is wholly new: the product was finished first");
      throw raised;
    }
    const nb::int_ zero(0), mul(done.counts.mul), add(done.counts.add), sca(done.counts.sca);
    const nb::object operations = records->operations({mul, add, sca, classical_mul_});
    const nb::object memory =
        records->memory({operand_bytes_, nb::int_(done.peak), zero, nb::int_(done.depth), zero});
    return records->metrics({algorithm_, plan_, nb::int_(done.threads), nb::float_(done.seconds),
                             check_ ? Py_True : Py_False, operations, memory, Py_None, Py_None, advice_});
  }

  const Kernel& kernel_;
  Scalar alpha_, beta_, check_beta_;
  Part part_;
  Index reach_, workspace_;
  int threads_;
  size_t count_, replaced_ = 0;
  bool borrows_, brief_, rounded_, overwrites_ = false, divides_ = false, in_field_ = false;
  std::array<Operand, most_operands> checked_;
  std::array<bool, most_operands> trusted_{};
  std::array<Operand, 3> factors_;
  std::array<Index, 3> offsets_;
  nb::object algorithm_, plan_, classical_mul_, advice_, operand_bytes_;
  nb::tuple checking_;                                  // without the views, which would keep their arrays
  std::vector<std::pair<Operand, Index>> check_views_;  // each with its offset
  const verification::Check* check_;
  nb::object kept_, make_, present_;
};

class Shortcuts {
 public:
  explicit Shortcuts(nb::object long_way) : long_way_(long_way) {}

  // `options` is a tuple, in an order that the long way knows, or a dictionary.
  nb::object call(nb::handle verb, nb::tuple operands, nb::handle options) {
    CallKey key;
    Arrays arrays{};
    const size_t count = operands.size();
    bool keyed = find_arrays(operands, arrays) && key.add(serial_) && key.add_identity(verb.ptr());
    // A `galois` array's type names its field, so it counts among the options. So does a `Fixed`.
    for (size_t i = 0; keyed && i < count; ++i) {
      PyObject* operand = PyTuple_GetItem(operands.ptr(), i);
      keyed = operand == &arrays[i]->ob_base ? key.add_identity(Py_TYPE(operand))
                                             : key.add_unchanging(*Unchanging::of(operand));
    }
    keyed = keyed && key.add_options(options.ptr());
    const size_t options_bytes = key.text().size();
    keyed = keyed && key.add(active_isa) &&
            key.add(count > 1 ? nearness(*arrays[count - 2], *arrays[count - 1]) : 0);
    const size_t common_bytes = key.text().size();
    for (size_t i = 0; keyed && i < count; ++i) keyed = key.add_layout(*arrays[i]);
    if (!keyed) return long_way_(verb, operands, options, nb::none());

    nb::object shortcut;
    ShortcutCache& cache = key.holder ? key.holder->shortcuts : known_;
    if (const auto known = cache.find(key.text()); known != cache.end()) {
      shortcut = known->second;
    } else {
      const std::string exact(key.text());
      const auto plain = count == 3 ? PlainSizes::of(*arrays[0], *arrays[1], *arrays[2]) : std::nullopt;
      const bool rounds = plain && !key.holder && round(key, common_bytes, arrays, *plain);
      if (const auto like = rounds ? rounded_.find(key.text()) : rounded_.end(); like != rounded_.end()) {
        shortcut = nb::cast(nb::inst_ptr<Shortcut>(like->second)->resized(arrays, plain->reach));
      } else {
        shortcut = long_way_(verb, operands, options, nb::bytes(exact.data(), options_bytes));
        if (!nb::isinstance<Shortcut>(shortcut)) return shortcut;
        if (rounds && nb::inst_ptr<Shortcut>(shortcut)->is_rounded())
          remember(rounded_, key.text(), shortcut);
      }
      remember(cache, exact, shortcut);
    }
    nb::object answer = nb::inst_ptr<Shortcut>(shortcut)->run(arrays);
    if (!answer.is_none()) return answer;
    if (const nb::object mend = nb::inst_ptr<Shortcut>(shortcut)->mend; !mend.is_none())
      answer = mend(verb, operands, options);
    return answer.is_none() ? long_way_(verb, operands, options, nb::none()) : answer;
  }

  void clear() { std::exchange(known_, {}), std::exchange(rounded_, {}), serial_ = new_serial(); }

 private:
  // Puts round sizes in the place of the layouts, which follow so many bytes of the key.
  static bool round(CallKey& key, size_t bytes, const Arrays& arrays, const PlainSizes& plain) {
    key.shorten(bytes);
    return std::ranges::all_of(arrays, [&](const ArrayObject* x) { return key.add_storage(*x); }) &&
           std::ranges::all_of(plain.sizes, [&](Index size) { return key.add(round_size(size)); });
  }

  static void remember(ShortcutCache& cache, std::string_view key, nb::object shortcut) {
    if (cache.size() >= most_shortcuts) std::exchange(cache, {});
    cache.emplace(key, shortcut);
  }

  nb::object long_way_;
  u64 serial_ = new_serial();
  ShortcutCache known_, rounded_;
};

}  // namespace

MULACC_BINDINGS(shortcuts) {
  nb::object ndarray = nb::module_::import_("numpy").attr("ndarray");
  ArrayObject::type = reinterpret_cast<PyTypeObject*>(ndarray.release().ptr());
  records = new Records(nb::module_::import_("mulacc.metrics"));

  m.def("plainly_apart", plainly_apart);
  m.def("round_size", round_size);
  const nb::object unchanging = nb::class_<Unchanging>(m, "Unchanging")
                                    .def(nb::init<nb::object>(), nb::arg().none())
                                    .def_ro("values", &Unchanging::values);
  Unchanging::type = reinterpret_cast<PyTypeObject*>(unchanging.ptr());
  nb::class_<Shortcut>(m, "Shortcut")
      .def(nb::init<const Kernel&, nb::tuple, nb::tuple, int, bool, const Scalar&, const Scalar&, Part, Index,
                    Index, int, bool, bool, bool, nb::tuple, nb::tuple, nb::object>())
      .def("dividing", &Shortcut::dividing)
      .def("replacing", &Shortcut::replacing)
      .def_rw("mend", &Shortcut::mend)
      .def("trust", &Shortcut::trust)
      .def("overwriting", &Shortcut::overwriting)
      .def("returning", &Shortcut::returning, nb::arg(), nb::arg().none())
      .def("run", [](const Shortcut& shortcut, nb::tuple operands) {
        Arrays arrays;
        return find_arrays(operands, arrays) ? shortcut.run(arrays) : nb::none();
      });
  nb::class_<Shortcuts>(m, "Shortcuts")
      .def(nb::init<nb::object>())
      .def("call", &Shortcuts::call)
      .def("clear", &Shortcuts::clear);
}
