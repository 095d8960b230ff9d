#include "socket.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <cstdlib>

namespace {

// The socket's name: a path, or an abstract name behind a NUL. Empty for any other transport.
std::string SocketName(const std::string& address) {
  for (const std::string key : {"unix:path=", "unix:abstract="}) {
    if (address.rfind(key, 0) != 0) continue;
    std::string name(key == "unix:path=" ? 0 : 1, '\0');
    for (size_t i = key.size(); i < address.size() && address[i] != ',' && address[i] != ';'; i++) {
      if (address[i] == '%') {
        name += static_cast<char>(std::strtol(address.substr(i + 1, 2).c_str(), nullptr, 16));
        i += 2;
      } else {
        name += address[i];
      }
    }
    return name;
  }
  return "";
}

}  // namespace

std::unique_ptr<Socket> Socket::Connect() {
  const char* address = std::getenv("DBUS_SYSTEM_BUS_ADDRESS");
  const std::string name = address ? SocketName(address) : "/var/run/dbus/system_bus_socket";
  sockaddr_un target{};
  if (name.empty() || name.size() >= sizeof target.sun_path) return nullptr;
  target.sun_family = AF_UNIX;
  name.copy(target.sun_path, name.size());

  const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return nullptr;
  auto self = std::make_unique<Socket>(fd);
  const auto length = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size());
  if (connect(fd, reinterpret_cast<sockaddr*>(&target), length) != 0 || !self->Authenticate()) return nullptr;
  return self;
}

Socket::~Socket() { close(fd_); }

bool Socket::Authenticate() {
  std::string uid;  // The decimal digits, in hexadecimal.
  for (const char digit : std::to_string(geteuid())) uid += {'3', digit};
  if (!Write('\0' + ("AUTH EXTERNAL " + uid + "\r\n"))) return false;
  std::string line;
  while (line.empty() || line.back() != '\n') {
    if (line.size() > 512 || !ReadUpTo(line, line.size() + 1)) return false;
  }
  return line.rfind("OK ", 0) == 0 && Write("BEGIN\r\n");
}

void Socket::Send(const wire::Message& message) { Write(wire::Encode(message)); }

std::optional<wire::Message> Socket::Receive() {
  std::string bytes;
  if (!ReadUpTo(bytes, wire::kFixedHeaderBytes)) return std::nullopt;
  const uint64_t length = wire::LengthOf(bytes);
  if (length > wire::kMaxMessageBytes || !ReadUpTo(bytes, length)) return std::nullopt;
  return wire::Decode(bytes);
}

void Socket::Shutdown() { shutdown(fd_, SHUT_RDWR); }

bool Socket::Write(const std::string& bytes) {
  std::lock_guard lock(write_mutex_);
  for (size_t done = 0; done < bytes.size();) {
    const ssize_t count = send(fd_, bytes.data() + done, bytes.size() - done, MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR) return false;
    if (count > 0) done += static_cast<size_t>(count);
  }
  return true;
}

bool Socket::ReadUpTo(std::string& bytes, size_t size) {
  size_t done = bytes.size();
  bytes.resize(size);
  while (done < size) {
    const ssize_t count = read(fd_, &bytes[done], size - done);
    if (count == 0 || (count < 0 && errno != EINTR)) return false;
    if (count > 0) done += static_cast<size_t>(count);
  }
  return true;
}
