// One use of liblipc. Each call in flight shares ownership of it, so LipcClose runs after the last.
#pragma once

#include <atomic>
#include <memory>

#include "channel.h"
#include "lipc.h"

struct Call {
  // The order is that of `Operation` in src/lipc/binding.ts.
  enum Operation {
    kOpen,
    kSubscribe,
    kUnsubscribe,
    kGetInt,
    kGetString,
    kSetInt,
    kSetString,
    kGetHash,
    kCount
  };

  Operation operation;
  std::string service;
  std::string name;  // An event or a property; empty for all events.
  LipcValue value;
};

class Bus {
 public:
  explicit Bus(std::shared_ptr<Channel> channel) : channel_(std::move(channel)) {}
  Bus(const Bus&) = delete;
  Bus& operator=(const Bus&) = delete;
  // Blocks in LipcClose: keep it off the JS thread.
  ~Bus();

  // Blocks; any thread but the JS thread. Returns the library's status, and puts what was read in `reply`.
  int Run(const Call& call, Message& reply);

 private:
  int Open();
  static int OnEvent(LIPC*, const char* name, LIPCevent* event, void* channel) noexcept;
  static int OnDisconnected(LIPC*, const char*, LIPCevent*, void* channel) noexcept;

  const std::shared_ptr<Channel> channel_;  // The callbacks' data; outlives LipcClose.
  std::atomic<bool> opened_{false};
  std::atomic<LIPC*> lipc_{nullptr};
  // A second handle that stays idle. When a call is the first to find the bus dead, liblipc never tells
  // that handle's subscribers, and its later calls wait for ever. An idle handle is always told.
  std::atomic<LIPC*> idle_lipc_{nullptr};
};
