#include "hash.h"

#include <sys/shm.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <list>
#include <memory>
#include <mutex>

// These references are weak, so that the addon also loads on a liblipc without them.
#pragma weak LipcAccessHasharrayProperty
#pragma weak LipcHasharrayCheckKey
#pragma weak LipcHasharrayDestroy
#pragma weak LipcHasharrayGetBlob
#pragma weak LipcHasharrayGetHashCount
#pragma weak LipcHasharrayGetInt
#pragma weak LipcHasharrayGetKey
#pragma weak LipcHasharrayGetString
#pragma weak LipcHasharrayKeys
#pragma weak LipcHasharrayNew

namespace {

constexpr std::chrono::seconds kWaitAtExit{2};

bool LibraryHasHashes() {
  return LipcAccessHasharrayProperty && LipcHasharrayCheckKey && LipcHasharrayDestroy &&
         LipcHasharrayGetBlob && LipcHasharrayGetHashCount && LipcHasharrayGetInt && LipcHasharrayGetString &&
         LipcHasharrayKeys && LipcHasharrayNew;
}

// The requests that are under way in this process. An exit ends their threads without running any
// destructor, so the exit waits a little for them, and then removes the segments of those that remain.
class OpenRequests {
 public:
  // The one instance is never destroyed, because threads may still use it during the exit.
  static OpenRequests& Get() {
    static OpenRequests* const instance = [] {
      auto* created = new OpenRequests;
      std::atexit([] { Get().FinishBeforeExit(); });
      return created;
    }();
    return *instance;
  }

  // Returns an empty hash to send. It is null when no segment can be made, or the process is exiting.
  LIPCha* Open(LIPC* lipc) {
    std::list<LIPCha*> entry(1);  // Allocated first, so that nothing throws once the segment exists.
    std::lock_guard lock(mutex_);
    if (exiting_ || !(entry.front() = LipcHasharrayNew(lipc))) return nullptr;
    requests_.splice(requests_.end(), entry);
    return requests_.back();
  }

  void Close(LIPCha* request) {
    std::lock_guard lock(mutex_);
    requests_.remove(request);
    LipcHasharrayDestroy(request);
    closed_one_.notify_all();
  }

 private:
  void FinishBeforeExit() {
    std::unique_lock lock(mutex_);
    exiting_ = true;
    closed_one_.wait_for(lock, kWaitAtExit, [this] { return requests_.empty(); });
    // The library may still be using these hashes. Removal by key leaves their memory mapped.
    for (LIPCha* request : requests_) {
      key_t key = IPC_PRIVATE;
      if (!LipcHasharrayGetKey || LipcHasharrayGetKey(request, &key) != kLipcOk) continue;
      if (const int id = shmget(key, 0, 0); id >= 0) shmctl(id, IPC_RMID, nullptr);
    }
  }

  std::mutex mutex_;  // Guards everything below.
  std::condition_variable closed_one_;
  std::list<LIPCha*> requests_;
  bool exiting_ = false;
};

// Appends one key and its value to `row`. A value of an unknown type is left out.
int CopyEntry(LIPCha* hash, int index, const char* key, HashRow& row) {
  int type = 0;
  size_t size = 0;
  int code = LipcHasharrayCheckKey(hash, index, key, &type, &size);
  if (code != kLipcOk) return code;
  if (type == kLipcHashInt) {
    int number = 0;
    code = LipcHasharrayGetInt(hash, index, key, &number);
    if (code == kLipcOk) row.emplace_back(key, number);
  } else if (type == kLipcHashString) {
    char* text = nullptr;
    code = LipcHasharrayGetString(hash, index, key, &text);
    if (code == kLipcOk) row.emplace_back(key, text ? text : "");
  } else if (type == kLipcHashBlob) {
    unsigned char* bytes = nullptr;
    code = LipcHasharrayGetBlob(hash, index, key, &bytes, &size);
    if (code == kLipcOk) row.emplace_back(key, Blob(bytes, bytes + size));
  }
  return code;
}

int CopyRow(LIPCha* hash, int index, HashRow& row) {
  size_t count = 0;
  if (const int code = LipcHasharrayKeys(hash, index, nullptr, &count)) return code;
  std::vector<const char*> keys(count);
  if (const int code = LipcHasharrayKeys(hash, index, keys.data(), &count)) return code;
  keys.resize(std::min(count, keys.size()));
  for (const char* key : keys) {
    if (const int code = CopyEntry(hash, index, key, row)) return code;
  }
  return kLipcOk;
}

}  // namespace

int ReadHash(LIPC* lipc, const char* service, const char* property, std::vector<HashRow>& rows) {
  if (!LibraryHasHashes()) return kLipcNotSupported;
  // liblipc accepts a null request, but programs on Kindles send an empty one, which services may rely on.
  const auto close = [](LIPCha* open) { OpenRequests::Get().Close(open); };
  const std::unique_ptr<LIPCha, decltype(close)> request(OpenRequests::Get().Open(lipc), close);
  if (!request) return kLipcOutOfMemory;

  LIPCha* received = nullptr;
  const int status = LipcAccessHasharrayProperty(lipc, service, property, request.get(), &received);
  const std::unique_ptr<LIPCha, int (*)(LIPCha*)> answer(received, LipcHasharrayDestroy);
  if (status != kLipcOk || !answer) return status;  // An answer with no rows has no segment.

  const int count = LipcHasharrayGetHashCount(answer.get());
  if (count < 0) return kLipcInternal;
  for (int index = 0; index < count; index++) {
    if (const int code = CopyRow(answer.get(), index, rows.emplace_back())) return code;
  }
  return kLipcOk;
}
