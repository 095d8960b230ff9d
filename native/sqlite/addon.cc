// What the SQLite addon exports. The queries, and the check for a write during one, are in src/.
#include <napi.h>

#include <string>

#include "query.h"
#include "session.h"

namespace {

#ifdef WITH_WRITER
constexpr size_t kWriterHeapBytes = 64 << 20;

// write(path, sql), for the simulated Kindle: with locks and a journal, on the JS thread.
Napi::Value Write(const Napi::CallbackInfo& info) {
  const std::string path = info[0].As<Napi::String>(), sql = info[1].As<Napi::String>();
  const Session session(path.c_str(), SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, kWriterHeapBytes);
  if (session.status() != SQLITE_OK ||
      sqlite3_exec(session.database(), sql.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK)
    throw Napi::Error::New(info.Env(), session.Message());
  return Napi::Number::New(info.Env(), sqlite3_total_changes(session.database()));
}
#endif

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports.Set("query", Napi::Function::New<Query>(env));
#ifdef WITH_WRITER
  exports.Set("write", Napi::Function::New<Write>(env));
#endif
  return exports;
}

}  // namespace

NODE_API_MODULE(sqlite, Init)
