// What crosses from library threads to JavaScript. Owns all of its data.
#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <variant>
#include <vector>

using LipcValue = std::variant<int32_t, std::string>;
using Blob = std::vector<uint8_t>;
using HashRow = std::vector<std::pair<std::string, std::variant<int32_t, std::string, Blob>>>;

struct Message {
  enum class Kind { kEvent, kReply, kOverflow, kDisconnected };

  explicit Message(Kind of) : kind(of) {}

  Kind kind;
  uint32_t id = 0;  // Replies: the call that this answers.
  int code = 0;     // Replies: the library's status.
  std::string service;
  std::string name;               // The event's name, or that of the status.
  std::vector<LipcValue> values;  // The event's parameters, or the value that was read.
  std::vector<HashRow> rows;      // Replies: the hash that was read.
};
