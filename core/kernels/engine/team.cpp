#include "engine/team.hpp"

#include <chrono>
#include <system_error>

namespace mulacc {
namespace {

// Waking a sleeping core takes longer than the usual gap between two loops, so this spins first.
void wait_for_change(const std::atomic<unsigned>& value, unsigned old) {
  const auto limit = std::chrono::steady_clock::now() + std::chrono::microseconds(300);
  while (value.load() == old && std::chrono::steady_clock::now() < limit) std::this_thread::yield();
  value.wait(old);
}

}  // namespace

Team::~Team() {
  if (threads_.empty()) return;
  job_ = nullptr;
  ++round_;
  round_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void Team::run(int members, Callback<int> job) {
  try {
    while (size() < members) threads_.emplace_back(&Team::serve, this, size(), round_.load());
  } catch (const std::system_error&) {
    // The system has no more threads to give: those we have share the work.
  }
  job_ = &job, members_ = members;
  busy_ = unsigned(threads_.size());
  ++round_;
  round_.notify_all();
  job(0);
  while (const unsigned busy = busy_.load()) wait_for_change(busy_, busy);
}

void Team::serve(int member, unsigned round) {
  for (;; ++round) {
    wait_for_change(round_, round);
    if (!job_) return;
    if (member < members_) (*job_)(member);
    --busy_;
    busy_.notify_one();
  }
}

}  // namespace mulacc
