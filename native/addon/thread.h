#pragma once

#include <functional>

// Runs `work` on a detached thread of its own, so that a call that hangs holds up neither libuv's
// pool nor the exit. Returns false when no thread can be had.
bool RunDetached(std::function<void()> work);
