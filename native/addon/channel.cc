#include "channel.h"

#include <utility>

namespace {

size_t BytesOf(const Message& event) {
  size_t bytes = 0;
  for (const LipcValue& value : event.values) {
    const auto* text = std::get_if<std::string>(&value);
    bytes += sizeof value + (text ? text->size() : 0);
  }
  return bytes;
}

Napi::Array ToJs(Napi::Env env, const std::vector<LipcValue>& values) {
  Napi::Array array = Napi::Array::New(env, values.size());
  for (uint32_t i = 0; i < values.size(); i++) {
    std::visit([&](const auto& value) { array.Set(i, value); }, values[i]);
  }
  return array;
}

struct HashValueToJs {
  Napi::Value operator()(int32_t number) const { return Napi::Number::New(env, number); }
  Napi::Value operator()(const std::string& text) const { return Napi::String::New(env, text); }
  Napi::Value operator()(const Blob& blob) const {
    return Napi::Buffer<uint8_t>::Copy(env, blob.data(), blob.size());
  }

  Napi::Env env;
};

Napi::Array ToJs(Napi::Env env, const std::vector<HashRow>& rows) {
  Napi::Array array = Napi::Array::New(env, rows.size());
  for (uint32_t i = 0; i < rows.size(); i++) {
    Napi::Object row = Napi::Object::New(env);
    // Defined and not assigned, so that a key named __proto__ is a key like any other.
    for (const auto& [key, value] : rows[i]) {
      row.DefineProperty(Napi::PropertyDescriptor::Value(
          Napi::String::New(env, key), std::visit(HashValueToJs{env}, value), napi_default_jsproperty));
    }
    array.Set(i, row);
  }
  return array;
}

// The shapes are those of `NativeMessage` in src/lipc/binding.ts.
Napi::Object ToJs(Napi::Env env, const Message& message, uint32_t dropped) {
  Napi::Object object = Napi::Object::New(env);
  switch (message.kind) {
    case Message::Kind::kEvent:
      object.Set("kind", "event");
      object.Set("service", message.service);
      object.Set("name", message.name);
      object.Set("params", ToJs(env, message.values));
      break;
    case Message::Kind::kReply:
      object.Set("kind", "reply");
      object.Set("id", message.id);
      object.Set("code", message.code);
      object.Set("codeName", message.name);
      object.Set("values", ToJs(env, message.values));
      object.Set("rows", ToJs(env, message.rows));
      break;
    case Message::Kind::kOverflow:
      object.Set("kind", "overflow");
      object.Set("dropped", dropped);
      break;
    case Message::Kind::kDisconnected:
      object.Set("kind", "disconnected");
      break;
  }
  return object;
}

}  // namespace

std::shared_ptr<Channel> Channel::Create(Napi::Env env, Napi::Function receiver) {
  constexpr size_t kNotices = 3;  // One overflow, and a dead bus from each of Bus's two handles.
  auto self = std::make_shared<Channel>();
  // The finalizer's copy of `self` keeps the context alive for as long as Node can deliver.
  self->queue_ = Queue::New(env, receiver, "lipc", kMaxEvents + kMaxCalls + kNotices, 1, self.get(),
                            [self](Napi::Env, void*, Channel*) {
                              std::lock_guard lock(self->mutex_);
                              self->closed_ = true;
                            });
  return self;
}

bool Channel::ReserveReply() {
  std::lock_guard lock(mutex_);
  if (calls_ == kMaxCalls) return false;
  calls_++;
  return true;
}

void Channel::KeepAlive(Napi::Env env, bool on) {
  std::lock_guard lock(mutex_);
  if (closed_) return;
  if (on) {
    queue_.Ref(env);
  } else {
    queue_.Unref(env);
  }
}

void Channel::Close() {
  std::lock_guard lock(mutex_);
  if (!std::exchange(closed_, true)) queue_.Release();
}

void Channel::PostEvent(std::unique_ptr<Message> event) {
  const size_t bytes = BytesOf(*event);
  std::lock_guard lock(mutex_);
  // Once one is dropped, all are until JS has been told. Whatever follows the notice is then newer
  // than everything that was lost, so it cannot undo the state that JS reads again.
  const bool fits = dropped_ == 0 && events_ < kMaxEvents && event_bytes_ + bytes <= kMaxEventBytes;
  if (fits && PushLocked(std::move(event))) {
    events_++;
    event_bytes_ += bytes;
    return;
  }
  if (dropped_ > 0 || PushLocked(std::make_unique<Message>(Message::Kind::kOverflow))) dropped_++;
}

void Channel::Post(std::unique_ptr<Message> message) {
  std::lock_guard lock(mutex_);
  PushLocked(std::move(message));
}

bool Channel::PushLocked(std::unique_ptr<Message> message) {
  if (closed_) return false;
  const napi_status status = queue_.NonBlockingCall(message.get());
  if (status == napi_closing) closed_ = true;  // The handle must not even be released now.
  if (status != napi_ok) return false;
  static_cast<void>(message.release());
  return true;
}

void Channel::Deliver(Napi::Env env, Napi::Function receiver, Channel* self, Message* raw) {
  const std::unique_ptr<Message> message(raw);
  if (env == nullptr) return;  // A leftover after the finalizer: `self` may be gone.

  uint32_t dropped = 0;
  {
    std::lock_guard lock(self->mutex_);
    if (self->closed_) return;
    if (message->kind == Message::Kind::kEvent) {
      self->events_--;
      self->event_bytes_ -= BytesOf(*message);
    } else if (message->kind == Message::Kind::kReply) {
      self->calls_--;
    } else if (message->kind == Message::Kind::kOverflow) {
      dropped = std::exchange(self->dropped_, 0);
    }
  }
  receiver.Call({ToJs(env, *message, dropped)});
}
