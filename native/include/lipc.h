// The part of Amazon's liblipc that the addon calls. Every int result is a LIPC status code.
#pragma once

extern "C" {

struct LIPC;
struct LIPCevent;

enum : int {
  kLipcOk = 0,
  kLipcInternal = 2,
  kLipcNoSuchSource = 3,
  kLipcOutOfMemory = 5,
  kLipcSubscriptionFailed = 6,
  kLipcNoSuchParam = 7,
  kLipcInvalidHandle = 11,
  kLipcTimedOut = 15,
  kLipcInitDBus = 18,
  kLipcAlreadySubscribed = 20,
};

// Runs on the handle's callback thread, one event at a time. The event is only borrowed.
using LipcEventCallback = int (*)(LIPC* lipc, const char* name, LIPCevent* event, void* data);

LIPC* LipcOpenNoName();
// Runs the queued callbacks first. It does not wait for property calls, which must have returned.
void LipcClose(LIPC* lipc);
const char* LipcGetErrorString(int code);

// A null name stands for every event of the service that has no subscription of its own.
int LipcSubscribeExt(LIPC* lipc, const char* service, const char* name, LipcEventCallback callback,
                     void* data);
// Waits for a running callback.
int LipcUnsubscribeExt(LIPC* lipc, const char* service, const char* name, void** data);

const char* LipcGetEventSource(LIPCevent* event);
// These two share a cursor, which only advances when the type fits.
int LipcGetIntParam(LIPCevent* event, int* value);
int LipcGetStringParam(LIPCevent* event, char** value);

// Property calls block for up to 10 s, and for ever once the bus has died.
int LipcGetIntProperty(LIPC* lipc, const char* service, const char* property, int* value);
int LipcSetIntProperty(LIPC* lipc, const char* service, const char* property, int value);
int LipcGetStringProperty(LIPC* lipc, const char* service, const char* property, char** value);
int LipcSetStringProperty(LIPC* lipc, const char* service, const char* property, const char* value);
void LipcFreeString(char* value);
}
