// shm.node, through which the simulated Kindle answers with a hash: JavaScript cannot make a System V
// segment by itself. It never enters a bundle.
#include <errno.h>
#include <node_api.h>
#include <string.h>
#include <sys/shm.h>

static napi_value fail(napi_env env, const char* message) {
  napi_throw_error(env, NULL, message);
  return NULL;
}

// createSegment(key, bytes) makes a segment with those bytes, and leaves it for its reader to remove.
// It returns false when the key is taken.
static napi_value create_segment(napi_env env, napi_callback_info info) {
  napi_value arguments[2], created = NULL;
  size_t count = 2, size = 0;
  int32_t key = 0;
  void* bytes = NULL;
  if (napi_get_cb_info(env, info, &count, arguments, NULL, NULL) != napi_ok ||
      napi_get_value_int32(env, arguments[0], &key) != napi_ok ||
      napi_get_buffer_info(env, arguments[1], &bytes, &size) != napi_ok) {
    return fail(env, "createSegment takes a key and a Buffer");
  }

  const int id = shmget(key, size, IPC_CREAT | IPC_EXCL | 0666);
  if (id < 0 && errno != EEXIST) return fail(env, strerror(errno));
  if (id >= 0) {
    void* memory = shmat(id, NULL, 0);
    if (memory == (void*)-1) {
      const int cause = errno;
      shmctl(id, IPC_RMID, NULL);
      return fail(env, strerror(cause));
    }
    memcpy(memory, bytes, size);
    shmdt(memory);
  }
  napi_get_boolean(env, id >= 0, &created);
  return created;
}

NAPI_MODULE_INIT() {
  const napi_property_descriptor method = {.utf8name = "createSegment", .method = create_segment};
  napi_define_properties(env, exports, 1, &method);
  return exports;
}
