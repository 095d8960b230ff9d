#include "thread.h"

#include <pthread.h>
#include <sched.h>

#include <csignal>
#include <memory>

namespace {

using Work = std::function<void()>;
constexpr size_t kStackBytes = 256 << 10;

// With its threads on two cores, a flood of events can stop Amazon's library from ever receiving again,
// probably because its old libdbus counts messages without a lock. liblipc's own threads inherit this
// setting.
void KeepToOneCore() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
  int first = 0;
  while (!CPU_ISSET(first, &allowed)) first++;
  CPU_ZERO(&allowed);
  CPU_SET(first, &allowed);
  sched_setaffinity(0, sizeof allowed, &allowed);
}

void* Run(void* raw) {
  KeepToOneCore();
  const std::unique_ptr<Work> work(static_cast<Work*>(raw));
  (*work)();
  return nullptr;
}

}  // namespace

bool RunDetached(Work work) {
  auto owned = std::make_unique<Work>(std::move(work));
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_attr_setstacksize(&attributes, kStackBytes);

  // liblipc's own threads inherit this mask, so a SIGHUP never interrupts their system calls.
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_t thread;
  const bool started = pthread_create(&thread, &attributes, Run, owned.get()) == 0;
  pthread_sigmask(SIG_SETMASK, &before, nullptr);

  pthread_attr_destroy(&attributes);
  if (started) static_cast<void>(owned.release());
  return started;
}
