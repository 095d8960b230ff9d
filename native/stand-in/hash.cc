#include "hash.h"

#include <sys/shm.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <cstring>

#include "export.h"

struct LIPCha {
  key_t key;
  int id;
  char* memory;
};

namespace {

constexpr size_t kSegmentBytes = 16 << 10;
enum : int { kNoSuchIndex = 81, kNoSuchKey = 82, kWrongType = 88 };

struct Header {
  uint32_t rows;
  uint32_t table;  // The offset of an array that has the offset of each row's first entry.
};

// The value follows it.
struct Entry {
  uint32_t next;  // The offset of the row's next entry, or 0.
  char key[32];
  int32_t type;
  uint32_t size;
};

LIPCha* Attach(key_t key, int flags) {
  const int id = shmget(key, kSegmentBytes, flags);
  if (id < 0) return nullptr;
  void* memory = shmat(id, nullptr, 0);
  return memory == reinterpret_cast<void*>(-1) ? nullptr : new LIPCha{key, id, static_cast<char*>(memory)};
}

Header* HeaderOf(LIPCha* hash) { return reinterpret_cast<Header*>(hash->memory); }

bool HasRow(LIPCha* hash, int index) { return static_cast<uint32_t>(index) < HeaderOf(hash)->rows; }

Entry* EntryAt(LIPCha* hash, uint32_t offset) {
  return offset ? reinterpret_cast<Entry*>(hash->memory + offset) : nullptr;
}

Entry* FirstEntry(LIPCha* hash, int index) {
  return EntryAt(hash, reinterpret_cast<uint32_t*>(hash->memory + HeaderOf(hash)->table)[index]);
}

Entry* Find(LIPCha* hash, int index, const char* key) {
  Entry* entry = HasRow(hash, index) ? FirstEntry(hash, index) : nullptr;
  while (entry && std::strcmp(entry->key, key) != 0) entry = EntryAt(hash, entry->next);
  return entry;
}

// Points `value` into the segment, as Amazon's library does.
template <typename T>
int PointAt(Entry* entry, int type, T** value) {
  if (!entry) return kNoSuchKey;
  if (entry->type != type) return kWrongType;
  *value = reinterpret_cast<T*>(entry + 1);
  return kLipcOk;
}

}  // namespace

LIPCha* AttachHash(key_t key) { return Attach(key, 0); }

EXPORT LIPCha* LipcHasharrayNew(LIPC*) {
  static std::atomic<uint32_t> next_key{static_cast<uint32_t>(getpid()) << 9};
  for (;;) {
    if (LIPCha* hash = Attach(static_cast<key_t>(++next_key), IPC_CREAT | IPC_EXCL | 0666)) {
      *HeaderOf(hash) = {0, sizeof(Header)};
      return hash;
    }
    if (errno != EEXIST) return nullptr;
  }
}

EXPORT int LipcHasharrayDestroy(LIPCha* hash) {
  if (!hash) return kLipcInvalidHandle;
  shmdt(hash->memory);
  const bool removed = shmctl(hash->id, IPC_RMID, nullptr) == 0;
  delete hash;
  return removed ? kLipcOk : kLipcInternal;
}

EXPORT int LipcHasharrayGetKey(LIPCha* hash, key_t* key) {
  *key = hash->key;
  return kLipcOk;
}

// Amazon's library answers a null hash with a status, which looks like a count of 11.
EXPORT int LipcHasharrayGetHashCount(LIPCha* hash) {
  return hash ? static_cast<int>(HeaderOf(hash)->rows) : kLipcInvalidHandle;
}

EXPORT int LipcHasharrayKeys(LIPCha* hash, int index, const char** keys, size_t* count) {
  if (!HasRow(hash, index)) return kNoSuchIndex;
  const size_t room = *count;
  *count = 0;
  for (Entry* entry = FirstEntry(hash, index); entry; entry = EntryAt(hash, entry->next)) {
    if (*count < room) keys[*count] = entry->key;
    ++*count;
  }
  return kLipcOk;
}

// For a key that the row lacks, Amazon's library reports success, and describes the row's last entry.
EXPORT int LipcHasharrayCheckKey(LIPCha* hash, int index, const char* key, int* type, size_t* size) {
  const Entry* entry = HasRow(hash, index) ? FirstEntry(hash, index) : nullptr;
  if (!entry) return kNoSuchIndex;
  while (entry->next && std::strcmp(entry->key, key) != 0) entry = EntryAt(hash, entry->next);
  *type = entry->type;
  *size = entry->size;
  return kLipcOk;
}

EXPORT int LipcHasharrayGetInt(LIPCha* hash, int index, const char* key, int* value) {
  int32_t* stored = nullptr;
  const int code = PointAt(Find(hash, index, key), kLipcHashInt, &stored);
  if (code == kLipcOk) *value = *stored;
  return code;
}

EXPORT int LipcHasharrayGetString(LIPCha* hash, int index, const char* key, char** value) {
  return PointAt(Find(hash, index, key), kLipcHashString, value);
}

EXPORT int LipcHasharrayGetBlob(LIPCha* hash, int index, const char* key, unsigned char** value,
                                size_t* size) {
  Entry* entry = Find(hash, index, key);
  const int code = PointAt(entry, kLipcHashBlob, value);
  if (code == kLipcOk) *size = entry->size;
  return code;
}
