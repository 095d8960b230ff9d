#include "bus.h"

#include <dlfcn.h>
#include <pthread.h>

#include <new>

#include "hash.h"

namespace {

// liblipc's first open sets up glib and libdbus for the whole process, and is not safe to overlap.
// A plain pthread lock has no destructor that could run at exit, while a thread still uses it.
pthread_mutex_t open_lock = PTHREAD_MUTEX_INITIALIZER;

LIPC* OpenLibrary() {
  pthread_mutex_lock(&open_lock);
  // An old libdbus guards its process-wide message cache only when asked, and liblipc never asks.
  if (void* init = dlsym(RTLD_DEFAULT, "dbus_threads_init_default")) reinterpret_cast<int (*)()>(init)();
  LIPC* lipc = LipcOpenNoName();
  pthread_mutex_unlock(&open_lock);
  return lipc;
}

// While liblipc changes a subscription it also reads whatever else arrives, and leaves that in a queue
// which its listener looks at only when the next message comes. Until then events are held back and calls
// time out. So ask a service that does not exist: the bus's refusal is that next message.
int WakeListenerAfter(LIPC* lipc, int status) {
  int unused = 0;
  // After a failure the bus may be dead, and the question would never return.
  if (status == kLipcOk) LipcGetIntProperty(lipc, "kindle_mqtt.nobody", "wakeListener", &unused);
  return status;
}

std::unique_ptr<Message> Copy(const char* name, LIPCevent* event) {
  auto message = std::make_unique<Message>(Message::Kind::kEvent);
  const char* source = LipcGetEventSource(event);
  message->service = source ? source : "";
  message->name = name ? name : "";
  for (;;) {
    int number = 0;
    char* text = nullptr;
    if (LipcGetIntParam(event, &number) == kLipcOk) {
      message->values.emplace_back(number);
    } else if (LipcGetStringParam(event, &text) == kLipcOk) {
      message->values.emplace_back(text ? text : "");
    } else {
      return message;
    }
  }
}

}  // namespace

Bus::~Bus() {
  for (LIPC* lipc : {idle_lipc_.load(), lipc_.load()}) {
    if (lipc) LipcClose(lipc);
  }
}

int Bus::Open() {
  if (opened_.exchange(true)) return kLipcInvalidHandle;
  for (std::atomic<LIPC*>* handle : {&idle_lipc_, &lipc_}) {
    LIPC* lipc = *handle = OpenLibrary();
    if (!lipc) return kLipcInitDBus;
    const int status =
        LipcSubscribeExt(lipc, "org.freedesktop.DBus.Local", "Disconnected", OnDisconnected, channel_.get());
    if (status != kLipcOk) return status;
  }
  return kLipcOk;
}

int Bus::Run(const Call& call, Message& reply) {
  if (call.operation == Call::kOpen) return Open();
  LIPC* lipc = lipc_;
  if (!lipc) return kLipcInvalidHandle;
  const char* service = call.service.c_str();
  const char* name = call.name.c_str();
  const char* event = call.name.empty() ? nullptr : name;

  switch (call.operation) {
    case Call::kSubscribe:
      return WakeListenerAfter(lipc, LipcSubscribeExt(lipc, service, event, OnEvent, channel_.get()));
    case Call::kUnsubscribe: {
      void* data = nullptr;
      return WakeListenerAfter(lipc, LipcUnsubscribeExt(lipc, service, event, &data));
    }
    case Call::kGetInt: {
      int number = 0;
      const int code = LipcGetIntProperty(lipc, service, name, &number);
      if (code == kLipcOk) reply.values.emplace_back(number);
      return code;
    }
    case Call::kGetString: {
      char* text = nullptr;
      const int code = LipcGetStringProperty(lipc, service, name, &text);
      if (code != kLipcOk) return code;
      const std::unique_ptr<char, void (*)(char*)> owner(text, LipcFreeString);
      reply.values.emplace_back(text ? text : "");
      return code;
    }
    case Call::kSetInt:
      return LipcSetIntProperty(lipc, service, name, std::get<int32_t>(call.value));
    case Call::kSetString:
      return LipcSetStringProperty(lipc, service, name, std::get<std::string>(call.value).c_str());
    case Call::kGetHash:
      return ReadHash(lipc, service, name, reply.rows);
    default:
      return kLipcInternal;
  }
}

int Bus::OnEvent(LIPC*, const char* name, LIPCevent* event, void* channel) noexcept {
  try {
    static_cast<Channel*>(channel)->PostEvent(Copy(name, event));
    return kLipcOk;
  } catch (const std::bad_alloc&) {
    return kLipcOutOfMemory;
  }
}

int Bus::OnDisconnected(LIPC*, const char*, LIPCevent*, void* channel) noexcept {
  try {
    static_cast<Channel*>(channel)->Post(std::make_unique<Message>(Message::Kind::kDisconnected));
    return kLipcOk;
  } catch (const std::bad_alloc&) {
    return kLipcOutOfMemory;
  }
}
