// The stand-in's handle: one thread listens, a second runs every callback in order.
#pragma once

#include <condition_variable>
#include <deque>
#include <map>
#include <set>
#include <thread>

#include "lipc.h"
#include "socket.h"

struct LIPCevent {
  wire::Message signal;
  size_t cursor = 0;
};

struct LIPC {
 public:
  explicit LIPC(std::unique_ptr<Socket> socket);
  // Runs the queued callbacks. As in Amazon's library, a call in flight is left with a freed handle.
  ~LIPC();

  // Empty when no reply came within 10 s.
  std::optional<wire::Message> Call(wire::Message call);
  // Whether the bus itself accepted the call.
  bool CallBus(const std::string& member, std::vector<wire::Argument> body = {});
  bool IsDisconnected();

  // An empty name stands for all events.
  int Subscribe(const std::string& service, const std::string& name, LipcEventCallback callback, void* data);
  int Unsubscribe(const std::string& service, const std::string& name, void** data);

 private:
  struct Subscription {
    LipcEventCallback callback;
    void* data;
  };

  struct Waiter {
    std::condition_variable replied;  // One each, because destroying a shared one would wait for the calls.
    std::optional<wire::Message> reply;
  };

  void RouteLocked(wire::Message message);
  void Listen();
  void RunCallbacks();

  const std::unique_ptr<Socket> socket_;

  std::mutex mutex_;  // Guards the group below.
  std::condition_variable signalled_;
  uint32_t serial_ = 0;
  std::map<uint32_t, Waiter*> waiters_;
  std::set<uint32_t> bus_serials_;  // The unanswered calls of CallBus.
  std::deque<wire::Message> signals_;
  bool closing_ = false;
  bool disconnected_ = false;

  std::recursive_mutex subscriptions_mutex_;  // Held while a callback runs.
  std::map<std::pair<std::string, std::string>, Subscription> subscriptions_;

  std::thread listener_, dispatcher_;
};

constexpr std::chrono::seconds kCallTimeout{10};
