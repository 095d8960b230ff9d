#include "heap.h"

#include <dlfcn.h>
#include <malloc.h>

void ReleaseMemory() {
  // Node-API has nothing for this, so V8's two public functions are looked up by name. A Node that lacks
  // them still loads the addon, and merely keeps its memory.
  void* current = dlsym(RTLD_DEFAULT, "_ZN2v87Isolate10GetCurrentEv");
  void* notify = dlsym(RTLD_DEFAULT, "_ZN2v87Isolate21LowMemoryNotificationEv");
  if (current && notify) reinterpret_cast<void (*)(void*)>(notify)(reinterpret_cast<void* (*)()>(current)());
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}
