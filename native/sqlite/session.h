#pragma once

#include <sqlite3.h>

#include <cstddef>
#include <mutex>

// SQLite from start-up to shutdown, with one database open. All that it allocates comes from one mapping,
// which caps its memory and leaves nothing behind. Any thread may hold a session; a second one waits.
class Session {
 public:
  Session(const char* name, int flags, size_t heap_bytes);
  ~Session();

  // SQLITE_OK if the database is open.
  int status() const { return status_; }
  sqlite3* database() const { return database_; }
  // SQLite's words for the last failure, valid until the next call into it.
  const char* Message() const;

 private:
  const std::lock_guard<std::mutex> turn_;
  const size_t heap_bytes_;
  void* const heap_;
  sqlite3* database_ = nullptr;
  int status_ = SQLITE_NOMEM;
};
