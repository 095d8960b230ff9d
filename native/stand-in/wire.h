// As much of the D-Bus wire format as LIPC uses: bodies of int32, uint32 and string.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace wire {

using Argument = std::variant<int32_t, uint32_t, std::string>;

struct Message {
  enum Type : uint8_t { kCall = 1, kReturn, kError, kSignal };

  uint8_t type = kCall;
  uint32_t serial = 0;
  uint32_t reply_serial = 0;
  std::string destination, path, interface, member, error;
  std::vector<Argument> body;  // Ends before the first argument of any other type.
};

constexpr size_t kFixedHeaderBytes = 16;
constexpr size_t kMaxMessageBytes = 32 << 20;

std::string Encode(const Message& message);
// The whole length of the message that starts with these kFixedHeaderBytes.
uint64_t LengthOf(const std::string& header);
// Empty when the bytes are malformed.
std::optional<Message> Decode(const std::string& bytes);

}  // namespace wire
