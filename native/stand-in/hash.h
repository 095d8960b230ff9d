// The stand-in's hashes. They live in System V segments with the layout of Amazon's library, which
// src/simulator/hash.ts describes and writes.
#pragma once

#include "lipc.h"

// Maps the segment that a service has sent. Null when there is none with that key.
LIPCha* AttachHash(key_t key);
