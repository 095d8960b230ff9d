# The host build: the LIPC addon, the stand-in liblipc that it runs on, the SQLite addon and the simulator's.
# `-Dsanitize=1` builds the first two for AddressSanitizer. The ARM build is native/CMakeLists.txt.
{
  "variables": { "sanitize%": 0 },
  "target_defaults": {
    "include_dirs": ["native/include"],
    "cflags!": ["-fno-exceptions", "-O3"],
    "cflags_cc!": ["-fno-exceptions"],
    "cflags": ["-O2", "-Wall", "-Wextra", "-Werror", "-fvisibility=hidden"],
    # Library threads outlive a worker that ends, so their code must stay mapped.
    "ldflags": ["-Wl,-z,nodelete"],
    "conditions": [
      ["sanitize==1", {
        "cflags": ["-g", "-O1", "-fsanitize=address"],
        "ldflags": ["-fsanitize=address"]
      }]
    ]
  },
  "targets": [
    {
      "target_name": "addon",
      "product_name": "lipc",
      "dependencies": ["stand_in"],
      "sources": [
        "native/addon/addon.cc",
        "native/addon/bus.cc",
        "native/addon/channel.cc",
        "native/addon/hash.cc",
        "native/addon/heap.cc",
        "native/addon/thread.cc"
      ],
      "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_CPP_EXCEPTIONS", "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"],
      "ldflags": ["-Wl,-rpath,'$$ORIGIN'"]
    },
    {
      "target_name": "stand_in",
      "product_name": "liblipc",
      "type": "shared_library",
      "sources": [
        "native/stand-in/handle.cc",
        "native/stand-in/hash.cc",
        "native/stand-in/liblipc.cc",
        "native/stand-in/socket.cc",
        "native/stand-in/wire.cc"
      ]
    }
  ],
  "conditions": [
    ["sanitize==0", {
      "targets": [
        {
          # scripts/build-sqlite.ts fills out/sqlite/. Only this build can write, for the simulated Kindle.
          "target_name": "sqlite",
          "sources": ["native/sqlite/addon.cc", "native/sqlite/query.cc", "native/sqlite/session.cc"],
          "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")", "out/sqlite"],
          "defines": ["NAPI_VERSION=8", "NAPI_CPP_EXCEPTIONS", "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS", "WITH_WRITER"],
          "libraries": ["../out/sqlite/host.o"],
          "ldflags": ["-Wl,--gc-sections"]
        },
        {
          "target_name": "shm",
          "sources": ["native/simulator/segment.c"],
          "defines": ["NAPI_VERSION=8"]
        }
      ]
    }]
  ]
}
