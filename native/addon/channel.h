// The one queue from library threads to JavaScript. It keeps events and replies in arrival order.
#pragma once

#include <napi.h>

#include <memory>
#include <mutex>

#include "message.h"

class Channel {
 public:
  static constexpr size_t kMaxEvents = 4096;
  static constexpr size_t kMaxEventBytes = 4 << 20;
  static constexpr size_t kMaxCalls = 64;

  // JS thread.
  static std::shared_ptr<Channel> Create(Napi::Env env, Napi::Function receiver);
  // JS thread. Reserves room for one reply; false when kMaxCalls are under way.
  bool ReserveReply();
  // JS thread. Whether the channel keeps the event loop alive.
  void KeepAlive(Napi::Env env, bool on);
  // JS thread; safe to repeat. Nothing is delivered afterwards.
  void Close();

  // Any thread; never blocks. An event that does not fit is counted and reported.
  void PostEvent(std::unique_ptr<Message> event);
  // Any thread. For reserved replies and the notices of a dead bus, which always have room.
  void Post(std::unique_ptr<Message> message);

 private:
  static void Deliver(Napi::Env env, Napi::Function receiver, Channel* self, Message* raw);
  using Queue = Napi::TypedThreadSafeFunction<Channel, Message, Deliver>;

  bool PushLocked(std::unique_ptr<Message> message);

  std::mutex mutex_;  // Guards everything below; never held across a call into JS or liblipc.
  Queue queue_;
  bool closed_ = false;
  size_t calls_ = 0;
  size_t events_ = 0;
  size_t event_bytes_ = 0;
  uint32_t dropped_ = 0;
};
