// What the addon exports: `new Handle(receiver)` with call, keepAlive and close, and releaseMemory.
// Names are not validated here; src/lipc/ does that.
#include <napi.h>

#include <new>

#include "bus.h"
#include "channel.h"
#include "heap.h"
#include "thread.h"

namespace {

// `result` holds what the call has read. A call that failed hands on none of it.
std::unique_ptr<Message> Reply(uint32_t id, int code, Message result = Message(Message::Kind::kReply)) {
  auto reply = std::make_unique<Message>(Message::Kind::kReply);
  if (code == kLipcOk) *reply = std::move(result);
  reply->id = id;
  reply->code = code;
  reply->name = LipcGetErrorString(code);
  return reply;
}

Call ReadCall(const Napi::CallbackInfo& info) {
  const uint32_t operation = info[1].As<Napi::Number>().Uint32Value();
  if (operation >= Call::kCount) throw Napi::RangeError::New(info.Env(), "unknown operation");
  Call call{static_cast<Call::Operation>(operation), info[2].As<Napi::String>(), info[3].As<Napi::String>(),
            0};
  if (operation == Call::kSetInt) call.value = info[4].As<Napi::Number>().Int32Value();
  if (operation == Call::kSetString) call.value = info[4].As<Napi::String>().Utf8Value();
  return call;
}

// Every method runs on the JS thread.
class Handle : public Napi::ObjectWrap<Handle> {
 public:
  static Napi::Function Define(Napi::Env env) {
    return DefineClass(
        env, "Handle",
        {InstanceMethod<&Handle::Start>("call"), InstanceMethod<&Handle::KeepAlive>("keepAlive"),
         InstanceMethod<&Handle::CloseFromJs>("close")});
  }

  explicit Handle(const Napi::CallbackInfo& info) : ObjectWrap(info), env_(info.Env()) {
    if (!info[0].IsFunction()) throw Napi::TypeError::New(env_, "the receiver must be a function");
    channel_ = Channel::Create(env_, info[0].As<Napi::Function>());
    bus_ = std::make_shared<Bus>(channel_);
    // Added after the queue exists, so that it runs before Node's own hook closes that queue.
    napi_add_env_cleanup_hook(env_, OnTeardown, this);
  }

  ~Handle() override { Close(); }

 private:
  // call(id, operation, service, name, value): the reply reaches the receiver under that id.
  void Start(const Napi::CallbackInfo& info) {
    if (!bus_) throw Napi::Error::New(env_, "the LIPC handle is closed");
    const uint32_t id = info[0].As<Napi::Number>().Uint32Value();
    Call call = ReadCall(info);
    if (!channel_->ReserveReply()) throw Napi::RangeError::New(env_, "too many LIPC calls are under way");

    const bool started = RunDetached([id, call = std::move(call), bus = bus_, channel = channel_] {
      Message result(Message::Kind::kReply);
      int code = kLipcOk;
      try {
        code = bus->Run(call, result);
      } catch (const std::bad_alloc&) {
        code = kLipcOutOfMemory;
      }
      channel->Post(Reply(id, code, std::move(result)));
    });
    if (!started) channel_->Post(Reply(id, kLipcOutOfMemory));
  }

  void KeepAlive(const Napi::CallbackInfo& info) { channel_->KeepAlive(env_, info[0].ToBoolean()); }

  void CloseFromJs(const Napi::CallbackInfo&) { Close(); }

  static void OnTeardown(void* self) { static_cast<Handle*>(self)->Close(); }

  // Never waits. The closed channel drops what library threads still post, and the last thread to
  // release the bus closes the library's handle.
  void Close() {
    if (!bus_) return;
    napi_remove_env_cleanup_hook(env_, OnTeardown, this);
    channel_->Close();
    RunDetached([bus = std::move(bus_)] {});
  }

  const Napi::Env env_;
  std::shared_ptr<Channel> channel_;
  std::shared_ptr<Bus> bus_;  // Null once closed.
};

class LipcAddon : public Napi::Addon<LipcAddon> {
 public:
  LipcAddon(Napi::Env env, Napi::Object exports) {
    const auto release = Napi::Function::New(env, [](const Napi::CallbackInfo&) { ReleaseMemory(); });
    DefineAddon(exports, {InstanceValue("Handle", Handle::Define(env), napi_enumerable),
                          InstanceValue("releaseMemory", release, napi_enumerable)});
  }
};

}  // namespace

NODE_API_ADDON(LipcAddon)
