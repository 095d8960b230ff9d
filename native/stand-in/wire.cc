#include "wire.h"

#include <stdexcept>

namespace wire {
namespace {

enum Field : uint8_t {
  kPath = 1,
  kInterface,
  kMember,
  kErrorName,
  kReplySerial,
  kDestination,
  kSignature = 8
};

constexpr uint64_t Aligned(uint64_t offset, uint64_t to) { return (offset + to - 1) / to * to; }

struct Writer {
  void Align(size_t to) { bytes.resize(Aligned(bytes.size(), to)); }
  void Put(uint32_t value) {
    Align(4);
    for (int shift = 0; shift < 32; shift += 8) bytes += static_cast<char>(value >> shift);
  }
  void Put(int32_t value) { Put(static_cast<uint32_t>(value)); }
  void Put(const std::string& text) {
    Put(static_cast<uint32_t>(text.size()));
    bytes += text + '\0';
  }
  void PutSignature(const std::string& types) { bytes += static_cast<char>(types.size()) + types + '\0'; }
  void PutField(Field field, char type, const std::string& text) {
    if (text.empty()) return;
    Align(8);
    bytes += static_cast<char>(field);
    PutSignature({type});
    if (type == 'g') {
      PutSignature(text);
    } else {
      Put(text);
    }
  }

  std::string bytes;
};

// Throws std::out_of_range when the bytes end early.
struct Reader {
  uint8_t Byte() { return static_cast<uint8_t>(bytes.at(offset++)); }
  uint32_t Uint() {
    offset = Aligned(offset, 4);
    const bool little_endian = bytes.at(0) == 'l';
    uint32_t value = 0;
    for (int i = 0; i < 4; i++) value |= uint32_t{Byte()} << (little_endian ? 8 * i : 24 - 8 * i);
    return value;
  }
  std::string Text(size_t length) {
    std::string text = bytes.substr(offset, length);
    offset += text.size();
    Byte();
    return text;
  }

  const std::string& bytes;
  size_t offset;
};

// Reads the header fields into `message` and returns the body's signature.
std::string ReadFields(Reader& in, Message& message) {
  std::string signature;
  for (const size_t end = kFixedHeaderBytes + in.Uint(); in.offset < end;) {
    in.offset = Aligned(in.offset, 8);
    const uint8_t field = in.Byte();
    const std::string type = in.Text(in.Byte());
    if (type == "u") {
      const uint32_t number = in.Uint();
      if (field == kReplySerial) message.reply_serial = number;
      continue;
    }
    const std::string text = in.Text(type == "g" ? in.Byte() : in.Uint());
    if (field == kInterface) message.interface = text;
    if (field == kMember) message.member = text;
    if (field == kErrorName) message.error = text;
    if (field == kSignature) signature = text;
  }
  in.offset = Aligned(in.offset, 8);
  return signature;
}

}  // namespace

std::string Encode(const Message& message) {
  Writer body;
  std::string signature;
  for (const Argument& argument : message.body) {
    signature += "ius"[argument.index()];
    std::visit([&](const auto& value) { body.Put(value); }, argument);
  }
  Writer fields;
  fields.PutField(kPath, 'o', message.path);
  fields.PutField(kInterface, 's', message.interface);
  fields.PutField(kMember, 's', message.member);
  fields.PutField(kDestination, 's', message.destination);
  fields.PutField(kSignature, 'g', signature);

  Writer out{{'l', static_cast<char>(message.type), 0, 1}};
  out.Put(static_cast<uint32_t>(body.bytes.size()));
  out.Put(message.serial);
  out.Put(static_cast<uint32_t>(fields.bytes.size()));
  fields.Align(8);
  return out.bytes + fields.bytes + body.bytes;
}

uint64_t LengthOf(const std::string& header) {
  const uint64_t body = Reader{header, 4}.Uint();
  const uint64_t fields = Reader{header, 12}.Uint();
  return kFixedHeaderBytes + Aligned(fields, 8) + body;
}

std::optional<Message> Decode(const std::string& bytes) try {
  Message message;
  message.type = Reader{bytes, 1}.Byte();
  Reader in{bytes, 8};
  message.serial = in.Uint();
  for (const char type : ReadFields(in, message)) {
    if (type == 'i') {
      message.body.emplace_back(static_cast<int32_t>(in.Uint()));
    } else if (type == 'u') {
      message.body.emplace_back(in.Uint());
    } else if (type == 's') {
      message.body.emplace_back(in.Text(in.Uint()));
    } else {
      break;
    }
  }
  return message;
} catch (const std::out_of_range&) {
  return std::nullopt;
}

}  // namespace wire
