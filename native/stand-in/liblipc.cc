// A liblipc for computers and for the linker. It keeps the quirks of Amazon's library on purpose,
// so that code which passes here does not hang there.
#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <cstring>
#include <iterator>

#include "export.h"
#include "handle.h"
#include "hash.h"

namespace {

bool IsMember(const std::string& name) {
  const auto legal = [](unsigned char c) { return std::isalnum(c) || c == '_'; };
  return !name.empty() && !std::isdigit(static_cast<unsigned char>(name[0])) &&
         std::all_of(name.begin(), name.end(), legal);
}

bool IsService(const std::string& name) {
  const size_t dot = name.find('.');
  if (dot == std::string::npos) return false;
  const std::string rest = name.substr(dot + 1);
  return IsMember(name.substr(0, dot)) && (IsMember(rest) || IsService(rest));
}

int TimeOut() {
  std::this_thread::sleep_for(kCallTimeout);
  return kLipcTimedOut;
}

// Returns the status. A read leaves its value in `result`; a write passes none.
template <typename T>
int Access(LIPC* lipc, const std::string& service, const std::string& member,
           std::vector<wire::Argument> body, T* result) {
  while (lipc->IsDisconnected()) std::this_thread::sleep_for(kCallTimeout);
  if (!IsService(service) || !IsMember(member)) return TimeOut();
  wire::Message call;
  call.destination = call.interface = service;
  call.path = "/default";
  call.member = member;
  call.body = std::move(body);

  const auto reply = lipc->Call(std::move(call));
  if (!reply) return kLipcTimedOut;
  if (reply->type == wire::Message::kError) {
    // The second name is what the demo's in-process bus says for an absent service.
    const bool absent = reply->error == "org.freedesktop.DBus.Error.ServiceUnknown" ||
                        reply->error == "org.freedesktop.DBus.Error.NameHasNoOwner";
    return absent ? kLipcNoSuchSource : TimeOut();  // No other error ends the wait.
  }
  const auto* status = reply->body.empty() ? nullptr : std::get_if<uint32_t>(&reply->body[0]);
  if (!status) return kLipcInternal;
  if (*status != kLipcOk || !result) return static_cast<int>(*status);
  // The answer to a hash call has no key when there are no rows.
  if (std::is_same_v<T, uint32_t> && reply->body.size() < 2) return kLipcOk;
  const T* value = reply->body.size() < 2 ? nullptr : std::get_if<T>(&reply->body[1]);
  if (!value) return kLipcInternal;
  *result = *value;
  return kLipcOk;
}

template <typename T>
T* NextParam(LIPCevent* event) {
  auto& body = event->signal.body;
  T* value = event->cursor < body.size() ? std::get_if<T>(&body[event->cursor]) : nullptr;
  if (value) event->cursor++;
  return value;
}

}  // namespace

EXPORT LIPC* LipcOpenNoName() {
  auto socket = Socket::Connect();
  if (!socket) return nullptr;
  auto lipc = std::make_unique<LIPC>(std::move(socket));
  return lipc->CallBus("Hello") ? lipc.release() : nullptr;
}

EXPORT void LipcClose(LIPC* lipc) { delete lipc; }

EXPORT const char* LipcGetErrorString(int code) {
  static const char* const kLibrary[] = {"lipcErrNone",
                                         "lipcErrUnknown",
                                         "lipcErrInternal",
                                         "lipcErrNoSuchSource",
                                         "lipcErrOperationNotSupported",
                                         "lipcErrOutOfMemory",
                                         "lipcErrSubscriptionFailed",
                                         "lipcErrNoSuchParam",
                                         "lipcErrNoSuchProperty",
                                         "lipcErrAccessNotAllowed",
                                         "lipcErrBufferTooSmall",
                                         "lipcErrInvalidHandle",
                                         "lipcErrInvalidArg",
                                         "lipcErrOperationNotAllowed",
                                         "lipcErrParamsSizeExceeded",
                                         "lipcErrTimedOut",
                                         "lipcErrServiceNameTooLong",
                                         "lipcErrDuplicateServiceName",
                                         "lipcErrInitDBus"};
  static const char* const kService[] = {"lipcPropErrInvalidState", "lipcPropErrNotInitialized",
                                         "lipcPropErrInternal"};
  constexpr size_t kFirstServiceCode = 256;
  const auto index = static_cast<size_t>(code);
  if (index < std::size(kLibrary)) return kLibrary[index];
  if (index - kFirstServiceCode < std::size(kService)) return kService[index - kFirstServiceCode];
  return "Unknown";
}

EXPORT int LipcSubscribeExt(LIPC* lipc, const char* service, const char* name, LipcEventCallback callback,
                            void* data) {
  if (!IsService(service) || (name && !IsMember(name))) return kLipcInternal;
  return lipc->Subscribe(service, name ? name : "", callback, data);
}

EXPORT int LipcUnsubscribeExt(LIPC* lipc, const char* service, const char* name, void** data) {
  return lipc->Unsubscribe(service, name ? name : "", data);
}

EXPORT const char* LipcGetEventSource(LIPCevent* event) { return event->signal.interface.c_str(); }

EXPORT int LipcGetIntParam(LIPCevent* event, int* value) {
  const auto* number = NextParam<int32_t>(event);
  if (number) *value = *number;
  return number ? kLipcOk : kLipcNoSuchParam;
}

EXPORT int LipcGetStringParam(LIPCevent* event, char** value) {
  auto* text = NextParam<std::string>(event);
  if (text) *value = text->data();
  return text ? kLipcOk : kLipcNoSuchParam;
}

EXPORT int LipcGetIntProperty(LIPC* lipc, const char* service, const char* property, int* value) {
  return Access(lipc, service, std::string("get") + property + "Int", {}, value);
}

EXPORT int LipcSetIntProperty(LIPC* lipc, const char* service, const char* property, int value) {
  return Access<int>(lipc, service, std::string("set") + property + "Int", {value}, nullptr);
}

EXPORT int LipcGetStringProperty(LIPC* lipc, const char* service, const char* property, char** value) {
  std::string text;
  const int code = Access(lipc, service, std::string("get") + property + "Str", {}, &text);
  if (code == kLipcOk) *value = strdup(text.c_str());
  return code;
}

EXPORT int LipcSetStringProperty(LIPC* lipc, const char* service, const char* property, const char* value) {
  return Access<int>(lipc, service, std::string("set") + property + "Str", {std::string(value)}, nullptr);
}

EXPORT void LipcFreeString(char* value) { std::free(value); }

// As in Amazon's library, nobody removes the segment of an answer that comes after the time-out.
EXPORT int LipcAccessHasharrayProperty(LIPC* lipc, const char* service, const char* property, LIPCha* in,
                                       LIPCha** out) {
  if (!out) return kLipcInvalidArg;
  std::vector<wire::Argument> body;
  key_t in_key = 0;
  if (in && LipcHasharrayGetKey(in, &in_key) == kLipcOk) body.emplace_back(static_cast<uint32_t>(in_key));
  uint32_t out_key = 0;
  const int code = Access(lipc, service, std::string("set") + property + "Has", std::move(body), &out_key);
  if (code != kLipcTimedOut) *out = out_key ? AttachHash(static_cast<key_t>(out_key)) : nullptr;
  return code;
}
