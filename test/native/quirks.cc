// Calls a liblipc directly and prints what it does, one "case result…" per line. quirks.test.js runs it on
// the stand-in and on Amazon's library, beside a service that sends the event named in its `send` property.
#include <dlfcn.h>
#include <sys/shm.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <future>
#include <string>
#include <thread>
#include <vector>

#include "lipc.h"

namespace {

using namespace std::chrono_literals;
constexpr char kService[] = "org.example.probe";

struct Tally {
  std::atomic<int> started{0}, finished{0};
  std::thread::id thread;
};

int Count(LIPC*, const char*, LIPCevent*, void* data) {
  auto* tally = static_cast<Tally*>(data);
  tally->thread = std::this_thread::get_id();
  tally->started++;
  std::this_thread::sleep_for(200ms);
  tally->finished++;
  return kLipcOk;
}

// The event has an integer, then a string.
int WalkCursor(LIPC* lipc, const char* name, LIPCevent* event, void* data) {
  int number = 0;
  char* text = nullptr;
  std::printf("cursor");
  for (const char type : std::string("siisis")) {
    std::printf(" %d", type == 'i' ? LipcGetIntParam(event, &number) : LipcGetStringParam(event, &text));
  }
  std::printf(" %d %s\n", number, text);
  return Count(lipc, name, event, data);
}

void Await(const std::atomic<int>& count, int least = 1) {
  while (count < least) std::this_thread::sleep_for(1ms);
}

void Send(LIPC* lipc, const char* event) { LipcSetStringProperty(lipc, kService, "send", event); }

void Subscriptions() {
  LIPC* lipc = LipcOpenNoName();
  Tally named, all, cursor;
  void* data = nullptr;
  const auto subscribe = [&](const char* service, const char* name, Tally* tally) {
    return LipcSubscribeExt(lipc, service, name, Count, tally);
  };
  std::printf("absent %d\n", subscribe("org.example.absent", "tick", &named));
  std::printf("malformed %d\n", subscribe("org.with-hyphen", "tick", &named));
  for (const size_t length : {219, 220}) {
    const std::string name(length - (sizeof kService - 1), 'n');
    std::printf("length%zu %d\n", length, subscribe(kService, name.c_str(), &named));
  }
  subscribe(kService, "tick", &named);
  std::printf("twice %d\n", subscribe(kService, "tick", &named));
  std::printf("notSubscribed %d\n", LipcUnsubscribeExt(lipc, kService, "other", &data));

  subscribe(kService, nullptr, &all);
  LipcSubscribeExt(lipc, kService, "cursor", WalkCursor, &cursor);
  for (const char* event : {"tick", "other", "cursor"}) Send(lipc, event);
  Await(cursor.finished);
  std::printf("namedAndAll %d %d\n", named.finished.load(), all.finished.load());
  std::printf("oneOtherThread %d\n", named.thread == all.thread && all.thread != std::this_thread::get_id());

  Send(lipc, "tick");
  Await(named.started, 2);
  LipcUnsubscribeExt(lipc, kService, "tick", &data);
  std::printf("finishedAtUnsubscribe %d\nsameData %d\n", named.finished.load(), data == &named);

  for (int i = 0; i < 3; i++) Send(lipc, "other");
  LipcClose(lipc);
  std::printf("finishedAtClose %d\n", all.finished.load());
}

// The service has a hash `rows` whose only row is {number: 7, text: "a"}, and a hash `empty`.
void Hashes() {
  LIPC* lipc = LipcOpenNoName();
  LIPCha* hash = nullptr;
  std::printf("nullAnswer %d\n", LipcAccessHasharrayProperty(lipc, kService, "rows", nullptr, nullptr));
  int code = LipcAccessHasharrayProperty(lipc, kService, "empty", nullptr, &hash);
  std::printf("noRows %d %d\n", code, hash == nullptr);
  std::printf("countOfNull %d\n", LipcHasharrayGetHashCount(nullptr));

  code = LipcAccessHasharrayProperty(lipc, kService, "rows", nullptr, &hash);
  const char* first_key = "";
  size_t count = 1;
  LipcHasharrayKeys(hash, 0, &first_key, &count);
  std::printf("keys %d %zu %s\n", code, count, first_key);
  int number = 0;
  std::printf("missingRow %d\n", LipcHasharrayKeys(hash, 1, nullptr, &count));
  std::printf("checkMissingKey %d\n", LipcHasharrayCheckKey(hash, 0, "absent", &number, &count));
  std::printf("getMissingKey %d\n", LipcHasharrayGetInt(hash, 0, "absent", &number));
  std::printf("wrongType %d\n", LipcHasharrayGetInt(hash, 0, "text", &number));

  key_t key = 0;
  LipcHasharrayGetKey(hash, &key);
  const bool existed = shmget(key, 0, 0) >= 0;
  LipcHasharrayDestroy(hash);
  std::printf("segmentAroundDestroy %d %d\n", existed, shmget(key, 0, 0) >= 0);
  LipcClose(lipc);
}

std::future<int> StartWrite(LIPC* lipc, const char* service, const char* property, const char* value) {
  return std::async(std::launch::async, LipcSetStringProperty, lipc, service, property, value);
}

// All of these take the library's 10 s, so they run side by side.
[[noreturn]] void Hangs() {
  LIPC* dropped = LipcOpenNoName();  // The bus drops a client for invalid UTF-8.
  Tally disconnected;
  LipcSubscribeExt(dropped, "org.freedesktop.DBus.Local", "Disconnected", Count, &disconnected);
  std::pair<const char*, std::future<int>> calls[] = {
      {"noDot", StartWrite(LipcOpenNoName(), "nodot", "send", "")},
      {"hyphenInService", StartWrite(LipcOpenNoName(), "org.with-hyphen", "send", "")},
      {"hyphenInProperty", StartWrite(LipcOpenNoName(), kService, "with-hyphen", "")},
      {"otherBusError", StartWrite(LipcOpenNoName(), "org.freedesktop.DBus", "send", "")},
      {"invalidUtf8", StartWrite(LipcOpenNoName(), kService, "send", "\xff")}};
  auto offence = StartWrite(dropped, kService, "send", "\xff");
  Await(disconnected.finished);
  auto after_disconnect = StartWrite(dropped, kService, "send", "tick");
  for (auto& [name, call] : calls) std::printf("%s %d\n", name, call.get());
  std::printf("returnsAfterDisconnect %d\n", after_disconnect.wait_for(2s) == std::future_status::ready);

  // The hanging service sends `held` for each call. Had the close waited, the earlier call would be over too.
  LIPC* lipc = LipcOpenNoName();
  Tally held;
  LipcSubscribeExt(lipc, "org.example.hanging", "held", Count, &held);
  auto earlier = StartWrite(LipcOpenNoName(), "org.example.hanging", "send", "");
  Await(held.finished);
  auto in_flight = StartWrite(lipc, "org.example.hanging", "send", "");
  Await(held.finished, 2);
  LipcClose(lipc);
  std::printf("closeWaitsForCall %d\n", earlier.wait_for(0s) == std::future_status::ready);
  _exit(0);  // Before that call wakes up on its freed handle.
}

}  // namespace

int main() {
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  alarm(120);  // A case that hangs then shows as the first line that is missing.
  if (void* init = dlsym(RTLD_DEFAULT, "dbus_threads_init_default")) reinterpret_cast<int (*)()>(init)();
  std::printf("names");
  for (const int code :
       {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 20, 256, 257, 258}) {
    std::printf(" %s", LipcGetErrorString(code));
  }
  std::printf("\n");
  Subscriptions();
  Hashes();
  Hangs();
}
