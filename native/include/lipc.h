// The part of Amazon's liblipc that the addon calls. Every int result is a LIPC status code.
#pragma once

#include <sys/types.h>

extern "C" {

struct LIPC;
struct LIPCevent;
struct LIPCha;  // A hash: rows of keys and values.

enum : int {
  kLipcOk = 0,
  kLipcInternal = 2,
  kLipcNoSuchSource = 3,
  kLipcNotSupported = 4,
  kLipcOutOfMemory = 5,
  kLipcSubscriptionFailed = 6,
  kLipcNoSuchParam = 7,
  kLipcInvalidHandle = 11,
  kLipcInvalidArg = 12,
  kLipcTimedOut = 15,
  kLipcInitDBus = 18,
  kLipcAlreadySubscribed = 20,
};

enum : int { kLipcHashInt, kLipcHashString, kLipcHashBlob };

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

// The caller destroys both hashes, before it closes the handle. `out` is null when there are no rows.
int LipcAccessHasharrayProperty(LIPC* lipc, const char* service, const char* property, LIPCha* in,
                                LIPCha** out);
// Makes a System V segment, or returns null.
LIPCha* LipcHasharrayNew(LIPC* lipc);
// Removes the segment.
int LipcHasharrayDestroy(LIPCha* hash);
// Gives the segment's System V key.
int LipcHasharrayGetKey(LIPCha* hash, key_t* key);
// Returns the number of rows, which is negative after a failure.
int LipcHasharrayGetHashCount(LIPCha* hash);
// `count` says how many keys fit into `keys`, and then how many the row has.
int LipcHasharrayKeys(LIPCha* hash, int row, const char** keys, size_t* count);
// Gives a key's type and size. It may also succeed for a key that the row lacks.
int LipcHasharrayCheckKey(LIPCha* hash, int row, const char* key, int* type, size_t* size);
int LipcHasharrayGetInt(LIPCha* hash, int row, const char* key, int* value);
// Strings and blobs point into the segment, and are not to be freed.
int LipcHasharrayGetString(LIPCha* hash, int row, const char* key, char** value);
int LipcHasharrayGetBlob(LIPCha* hash, int row, const char* key, unsigned char** value, size_t* size);
}
