#include "session.h"

#include <sys/mman.h>

#include <string_view>

namespace {

constexpr int kSmallestBlock = 32;

// SQLite is built without locks of its own, and its state is shared by the whole process.
std::mutex one_at_a_time;

int CompareBytes(void*, int left_size, const void* left, int right_size, const void* right) {
  return std::string_view(static_cast<const char*>(left), left_size)
      .compare(std::string_view(static_cast<const char*>(right), right_size));
}

// SQLite does not use an index that names an unknown collation, not even for its earlier columns.
void SupplyCollation(void*, sqlite3* database, int, const char* name) {
  sqlite3_create_collation(database, name, SQLITE_UTF8, nullptr, CompareBytes);
}

}  // namespace

Session::Session(const char* name, int flags, size_t heap_bytes)
    : turn_(one_at_a_time),
      heap_bytes_(heap_bytes),
      heap_(mmap(nullptr, heap_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
  if (heap_ == MAP_FAILED) return;
  status_ = sqlite3_config(SQLITE_CONFIG_HEAP, heap_, static_cast<int>(heap_bytes), kSmallestBlock);
  if (status_ == SQLITE_OK) status_ = sqlite3_initialize();
  if (status_ == SQLITE_OK) status_ = sqlite3_open_v2(name, &database_, flags, nullptr);
  if (status_ == SQLITE_OK) status_ = sqlite3_collation_needed(database_, nullptr, SupplyCollation);
}

Session::~Session() {
  if (heap_ == MAP_FAILED) return;
  sqlite3_close(database_);
  sqlite3_shutdown();
  munmap(heap_, heap_bytes_);
}

const char* Session::Message() const {
  return database_ ? sqlite3_errmsg(database_) : sqlite3_errstr(status_);
}
