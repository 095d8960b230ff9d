// An authenticated connection to the system bus, over a Unix socket.
#pragma once

#include <memory>
#include <mutex>

#include "wire.h"

class Socket {
 public:
  // Honours DBUS_SYSTEM_BUS_ADDRESS. Null when there is no bus.
  static std::unique_ptr<Socket> Connect();

  explicit Socket(int fd) : fd_(fd) {}
  ~Socket();

  // Any thread. A failure shows in Receive.
  void Send(const wire::Message& message);
  // One thread. Blocks; empty once the connection has ended.
  std::optional<wire::Message> Receive();
  // Any thread. Wakes Receive.
  void Shutdown();

 private:
  bool Authenticate();
  bool Write(const std::string& bytes);
  bool ReadUpTo(std::string& bytes, size_t size);

  const int fd_;
  std::mutex write_mutex_;
};
