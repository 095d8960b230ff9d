#include "query.h"

#include <chrono>
#include <cstdio>
#include <memory>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "session.h"

namespace {

using Clock = std::chrono::steady_clock;
using Cell = std::variant<std::monostate, double, std::string_view>;

constexpr size_t kHeapBytes = 2 << 20;
constexpr size_t kMaxColumns = 32;
constexpr int kStepsPerClockReading = 10000;

// "immutable" makes SQLite take no lock, and neither open nor make any other file.
std::string ImmutableUri(const std::string& path) {
  std::string uri = "file:";
  for (const unsigned char byte : path) {
    char escaped[4];
    snprintf(escaped, sizeof escaped, "%%%02x", byte);
    uri += escaped;
  }
  return uri + "?immutable=1";
}

uint32_t Limit(const Napi::Value& limits, const char* name) {
  return limits.As<Napi::Object>().Get(name).As<Napi::Number>().Uint32Value();
}

class Job : public Napi::AsyncWorker {
 public:
  explicit Job(const Napi::CallbackInfo& info)
      : AsyncWorker(info.Env()),
        uri_(ImmutableUri(info[0].As<Napi::String>())),
        sql_(info[1].As<Napi::String>()),
        max_rows_(Limit(info[3], "rows")),
        max_bytes_(Limit(info[3], "bytes")),
        max_time_(Limit(info[3], "ms")),
        result_(info.Env()) {
    const auto parameters = info[2].As<Napi::Array>();
    for (uint32_t i = 0; i < parameters.Length(); i++)
      parameters_.push_back(parameters.Get(i).As<Napi::String>());
    // Allocate everything here. A pool thread's first malloc would create an arena that is never freed.
    cells_.reserve(max_rows_ * kMaxColumns);
    text_.reserve(max_bytes_);
  }

  Napi::Promise Promise() const { return result_.Promise(); }

 private:
  // Runs in libuv's pool, as do the three methods below it.
  void Execute() override {
    const Session session(uri_.c_str(), SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, kHeapBytes);
    sqlite3_stmt* statement = nullptr;
    status_ = session.status();
    if (status_ == SQLITE_OK) {
      deadline_ = Clock::now() + max_time_;
      sqlite3_progress_handler(session.database(), kStepsPerClockReading, IsLate, this);
      status_ = sqlite3_prepare_v2(session.database(), sql_.c_str(), -1, &statement, nullptr);
    }
    if (status_ == SQLITE_OK) status_ = Collect(statement);
    snprintf(message_, sizeof message_, "%s",
             status_ == SQLITE_TOOBIG ? "the result is too large" : session.Message());
    sqlite3_finalize(statement);
  }

  static int IsLate(void* self) { return Clock::now() > static_cast<Job*>(self)->deadline_; }

  int Collect(sqlite3_stmt* statement) {
    columns_ = sqlite3_column_count(statement);
    if (columns_ > kMaxColumns) return SQLITE_TOOBIG;
    for (size_t i = 0; i < parameters_.size(); i++) {
      const std::string& text = parameters_[i];
      const int status = sqlite3_bind_text(statement, i + 1, text.data(), text.size(), SQLITE_STATIC);
      if (status != SQLITE_OK) return status;
    }
    for (;; rows_++) {
      int status = sqlite3_step(statement);
      if (status != SQLITE_ROW) return status == SQLITE_DONE ? SQLITE_OK : status;
      if (rows_ == max_rows_) return SQLITE_TOOBIG;
      for (size_t column = 0; column < columns_; column++)
        if ((status = Keep(statement, column)) != SQLITE_OK) return status;
    }
  }

  int Keep(sqlite3_stmt* statement, int column) {
    const int type = sqlite3_column_type(statement, column);
    if (type == SQLITE_TEXT) {
      const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(statement, column));
      const size_t size = sqlite3_column_bytes(statement, column);
      if (!text) return SQLITE_NOMEM;
      if (size > max_bytes_ - text_.size()) return SQLITE_TOOBIG;
      text_.append(text, size);
      cells_.emplace_back(std::string_view(text_).substr(text_.size() - size));
    } else if (type == SQLITE_INTEGER || type == SQLITE_FLOAT) {
      cells_.emplace_back(sqlite3_column_double(statement, column));
    } else {
      cells_.emplace_back();
    }
    return SQLITE_OK;
  }

  // Runs on the JS thread, as does Convert.
  void OnOK() override {
    if (status_ != SQLITE_OK) {
      const auto error = Napi::Error::New(Env(), message_);
      error.Set("status", Napi::Number::New(Env(), status_));
      return result_.Reject(error.Value());
    }
    auto rows = Napi::Array::New(Env());
    for (uint32_t i = 0; i < rows_; i++) {
      auto row = Napi::Array::New(Env());
      for (uint32_t column = 0; column < columns_; column++)
        row.Set(column, Convert(cells_[i * columns_ + column]));
      rows.Set(i, row);
    }
    result_.Resolve(rows);
  }

  Napi::Value Convert(const Cell& cell) const {
    if (const auto* number = std::get_if<double>(&cell)) return Napi::Number::New(Env(), *number);
    if (const auto* text = std::get_if<std::string_view>(&cell))
      return Napi::String::New(Env(), text->data(), text->size());
    return Env().Null();
  }

  const std::string uri_, sql_;
  const size_t max_rows_, max_bytes_;
  const std::chrono::milliseconds max_time_;
  const Napi::Promise::Deferred result_;
  std::vector<std::string> parameters_;
  Clock::time_point deadline_;

  int status_ = SQLITE_OK;
  char message_[160] = "";
  size_t rows_ = 0, columns_ = 0;
  std::vector<Cell> cells_;
  std::string text_;  // Must never be reallocated, since the cells point into it.
};

}  // namespace

Napi::Value Query(const Napi::CallbackInfo& info) {
  auto job = std::make_unique<Job>(info);
  job->Queue();
  return job.release()->Promise();  // It deletes itself when done.
}
