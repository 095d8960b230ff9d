#include "handle.h"

#include <utility>

namespace {

constexpr size_t kMaxRuleLength = 255;
constexpr char kBusPath[] = "/org/freedesktop/DBus";

std::string MatchRule(const std::string& service, const std::string& name) {
  return "type='signal',interface='" + service + "'" + (name.empty() ? "" : ",member='" + name + "'");
}

}  // namespace

LIPC::LIPC(std::unique_ptr<Socket> socket)
    : socket_(std::move(socket)), listener_(&LIPC::Listen, this), dispatcher_(&LIPC::RunCallbacks, this) {}

LIPC::~LIPC() {
  {
    std::lock_guard lock(mutex_);
    closing_ = true;
  }
  socket_->Shutdown();
  listener_.join();
  dispatcher_.join();
}

std::optional<wire::Message> LIPC::Call(wire::Message call) {
  std::unique_lock lock(mutex_);
  call.serial = ++serial_;
  if (call.path == kBusPath) bus_serials_.insert(call.serial);
  Waiter waiter;
  waiters_[call.serial] = &waiter;
  lock.unlock();
  socket_->Send(call);
  lock.lock();
  waiter.replied.wait_for(lock, kCallTimeout, [&] { return waiter.reply.has_value(); });
  waiters_.erase(call.serial);
  return std::move(waiter.reply);
}

bool LIPC::CallBus(const std::string& member, std::vector<wire::Argument> body) {
  wire::Message call;
  call.destination = call.interface = "org.freedesktop.DBus";
  call.path = kBusPath;
  call.member = member;
  call.body = std::move(body);
  const auto reply = Call(std::move(call));
  return reply && reply->type == wire::Message::kReturn;
}

bool LIPC::IsDisconnected() {
  std::lock_guard lock(mutex_);
  return disconnected_;
}

int LIPC::Subscribe(const std::string& service, const std::string& name, LipcEventCallback callback,
                    void* data) {
  if (MatchRule(service, name).size() > kMaxRuleLength) return kLipcSubscriptionFailed;
  {
    std::lock_guard lock(subscriptions_mutex_);
    if (!subscriptions_.insert({{service, name}, {callback, data}}).second) return kLipcAlreadySubscribed;
  }
  if (CallBus("AddMatch", {MatchRule(service, name)})) return kLipcOk;
  std::lock_guard lock(subscriptions_mutex_);
  subscriptions_.erase({service, name});
  return kLipcInternal;
}

int LIPC::Unsubscribe(const std::string& service, const std::string& name, void** data) {
  {
    std::lock_guard lock(subscriptions_mutex_);
    const auto entry = subscriptions_.extract({service, name});
    if (!entry) return kLipcInternal;
    if (data) *data = entry.mapped().data;
  }
  return CallBus("RemoveMatch", {MatchRule(service, name)}) ? kLipcOk : kLipcInternal;
}

void LIPC::RouteLocked(wire::Message message) {
  if (message.type == wire::Message::kSignal) {
    signals_.push_back(std::move(message));
    signalled_.notify_one();
  } else if (const auto found = waiters_.find(message.reply_serial); found != waiters_.end()) {
    found->second->reply = std::move(message);
    found->second->replied.notify_one();
  }
}

void LIPC::Listen() {
  // As in Amazon's library, what arrives during a change of subscription waits for a later message.
  std::vector<wire::Message> held;
  while (auto message = socket_->Receive()) {
    std::lock_guard lock(mutex_);
    if (bus_serials_.erase(message->reply_serial)) {
      RouteLocked(std::move(*message));
      continue;
    }
    held.push_back(std::move(*message));
    if (!bus_serials_.empty()) continue;
    for (wire::Message& each : std::exchange(held, {})) RouteLocked(std::move(each));
  }
  std::lock_guard lock(mutex_);
  if (!closing_) {
    wire::Message& notice = signals_.emplace_back();
    notice.interface = "org.freedesktop.DBus.Local";
    notice.member = "Disconnected";
  }
  disconnected_ = true;
  signalled_.notify_one();
}

void LIPC::RunCallbacks() {
  for (;;) {
    LIPCevent event;
    {
      std::unique_lock lock(mutex_);
      signalled_.wait(lock, [&] { return !signals_.empty() || disconnected_; });
      if (signals_.empty()) return;
      event.signal = std::move(signals_.front());
      signals_.pop_front();
    }
    std::lock_guard lock(subscriptions_mutex_);
    // A named subscription hides the event from the one for all events.
    auto found = subscriptions_.find({event.signal.interface, event.signal.member});
    if (found == subscriptions_.end()) found = subscriptions_.find({event.signal.interface, ""});
    if (found == subscriptions_.end()) continue;
    found->second.callback(this, event.signal.member.c_str(), &event, found->second.data);
  }
}
