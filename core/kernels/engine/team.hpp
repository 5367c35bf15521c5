// The threads of one product. They start when first needed and end with it, so a fork finds none.
#pragma once

#include <atomic>
#include <thread>
#include <vector>

namespace mulacc {

// A callable that is borrowed, not copied: unlike std::function it never allocates.
template <class... Arguments>
class Callback {
 public:
  template <class F>
  Callback(const F& f)
      : f_(&f), call_([](const void* f, Arguments... xs) { (*static_cast<const F*>(f))(xs...); }) {}
  void operator()(Arguments... xs) const { call_(f_, xs...); }

 private:
  const void* f_;
  void (*call_)(const void*, Arguments...);
};

class Team {
 public:
  ~Team();

  // Calls job(member), which must not throw, on up to `members` threads at once. The caller is member 0.
  void run(int members, Callback<int> job);
  int size() const { return int(threads_.size()) + 1; }

 private:
  void serve(int member, unsigned round);

  std::vector<std::thread> threads_;
  const Callback<int>* job_ = nullptr;
  int members_ = 0;
  std::atomic<unsigned> round_{0}, busy_{0};
};

}  // namespace mulacc
