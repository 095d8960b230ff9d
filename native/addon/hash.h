// Reads hash properties. A hash travels in a System V shared memory segment, which outlives the process
// unless the caller removes it.
#pragma once

#include "lipc.h"
#include "message.h"

// Blocks; any thread but the JS thread. Returns the library's status, or kLipcNotSupported when this
// liblipc lacks a hash function. It removes the segments of the request and of the answer on every path,
// but cannot learn of an answer that comes after the library's time-out.
int ReadHash(LIPC* lipc, const char* service, const char* property, std::vector<HashRow>& rows);
